"""A signature that passes settings on lists them all, with the same defaults."""

import inspect

import pytest
from gnuradio import wimaxbr

from wimaxbr.detect.cmud.detector import CmudDetector
from wimaxbr.detect.tls.detector import TlsDetector
from wimaxbr.node import BaseStation, BaseStationMac, SubscriberMac
from wimaxbr.sim import Crowd


def defaults(kind):
    parameters = inspect.signature(kind.__init__).parameters.values()
    return {entry.name: entry.default for entry in parameters if entry.default is not entry.empty}


@pytest.mark.parametrize(
    ("outer", "inner"),
    [
        (BaseStation, BaseStationMac),
        (wimaxbr.grant_scheduler, BaseStationMac),
        (wimaxbr.base_station, wimaxbr.grant_scheduler),
        (wimaxbr.request_agent, SubscriberMac),
        (wimaxbr.subscriber, wimaxbr.request_agent),
        (wimaxbr.crowd, Crowd),
        (wimaxbr.tls_detector, TlsDetector),
        (wimaxbr.cmud_detector, CmudDetector),
    ],
    ids=lambda kind: kind.__name__,
)
def test_the_keywords_are_listed(outer, inner):
    assert defaults(inner).items() <= defaults(outer).items()
