"""The base station and the subscriber, as state machines over arrays and sample times."""

from wimaxbr.node.base_station.calibration import CalibratedDetector
from wimaxbr.node.base_station.mac import BaseStationMac, BaseStationReport
from wimaxbr.node.base_station.station import BaseStation
from wimaxbr.node.bursts import Burst
from wimaxbr.node.subscriber.mac import SubscriberMac, SubscriberReport
from wimaxbr.node.subscriber.station import Subscriber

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
