"""The base station and the subscriber, as state machines over arrays and sample times."""

from wimaxbr.node.base_station import BaseStation
from wimaxbr.node.base_station_mac import BaseStationMac, BaseStationReport
from wimaxbr.node.bursts import Burst
from wimaxbr.node.calibration import CalibratedDetector
from wimaxbr.node.subscriber import Subscriber
from wimaxbr.node.subscriber_mac import SubscriberMac, SubscriberReport

__all__ = [
    "BaseStation",
    "BaseStationMac",
    "BaseStationReport",
    "Burst",
    "CalibratedDetector",
    "Subscriber",
    "SubscriberMac",
    "SubscriberReport",
]
