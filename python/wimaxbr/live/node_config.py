"""The settings of a live node. Each is a flag, and a key of its TOML file."""

import dataclasses
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from wimaxbr.detect import PHASE_MODES
from wimaxbr.detect.factory import DETECTOR_CHOICES
from wimaxbr.errors import InputError, check_choice, check_integer, check_number
from wimaxbr.io.units import parse_frequency_hz
from wimaxbr.live.air.protocol import from_text
from wimaxbr.live.control.server import checked_control_address
from wimaxbr.live.device_arguments import device_arguments, is_simulated
from wimaxbr.live.lo_offset import AUTO, checked_lo_offset
from wimaxbr.live.radio_path import BURST_PAD_US, LONGEST_BURST_PAD_US, LONGEST_TX_DELAY_SAMPLES
from wimaxbr.live.sockets import checked_address
from wimaxbr.phy import Profile
from wimaxbr.phy.pre_equaliser import PRE_EQUALISERS

BASE_STATION, SUBSCRIBER = NODES = ("base-station", "subscriber")
_SOURCES = ("internal", "external", "gpsdo", "mimo")


def _setting(default: Any, unit: str, summary: str, node: str = "", **check: Any) -> Any:
    """`check` holds `choices` or `limits`. With `node`, only that node has the setting."""
    metadata = {"unit": unit, "help": summary, "node": node, **check}
    return dataclasses.field(default=default, metadata=metadata)


def _number(
    default: float, unit: str, low: float, high: float, summary: str, node: str = ""
) -> Any:
    return _setting(default, unit, summary, node, limits=(low, high))


def _choice(default: str, choices: Collection[str], summary: str, node: str = "") -> Any:
    return _setting(default, "", summary, node, choices=choices)


@dataclass(frozen=True)
class NodeConfig:
    """A node needs `freq`, and `device` or `air`, so that nothing transmits by default."""

    node: str
    profile: Profile = dataclasses.field(default_factory=Profile)
    device: str = _setting("", "ARGS", "UHD device arguments, such as serial=31A5C2F")
    air: str = _setting("", "ADDRESS", "a running `wimaxbr air`; with no device, UHD is not used")
    name: str = _setting("", "NAME", "the node's name in events and on the simulated air")
    freq: float = _number(0.0, "HZ", 5e7, 7e9, "the carrier, such as 2.3G")
    tx_gain: float = _number(0.0, "DB", -20, 100, "transmit gain")
    rx_gain: float = _number(20.0, "DB", -20, 100, "receive gain")
    tx_antenna: str = _setting("TX/RX", "PORT", "the transmit port")
    rx_antenna: str = _setting("TX/RX", "PORT", "the receive port; RX2 needs a second cable")
    clock_source: str = _choice("internal", _SOURCES, "any but internal must be the whole cell's")
    time_source: str = _choice("internal", _SOURCES, "any but internal sets the time on a pulse")
    radio_rate: float = _number(
        0.0, "HZ", 1e6, 62e6, "the radio's sample rate, if you must pick it"
    )
    tx_delay: int = _number(
        0, "SAMPLES", 0, LONGEST_TX_DELAY_SAMPLES, "send earlier by the radio's own delay"
    )
    latency_ms: float = _number(12.0, "MS", 0, 35, "the time that a subscriber has to answer")
    radio_timeout: float = _number(10.0, "S", 0.1, 1e6, "exit if no samples come for this long")
    publish: str = _setting(
        "", "ADDRESS", "publish events on a port, tcp://HOST:PORT or ipc://PATH"
    )
    frames: int = _number(0, "N", 0, 10**12, "stop after so many 5 ms frames")

    detector: str = _choice("amp-spread", DETECTOR_CHOICES, "the detector", BASE_STATION)
    phase: str = _choice("free", PHASE_MODES, "locked needs a shared reference", BASE_STATION)
    lead_frames: int = _number(4, "N", 2, 10, "frame n is answered in frame n + N", BASE_STATION)
    snr: float = _number(14.0, "DB", -10, 60, "the SNR that stations are ranged to", BASE_STATION)
    record: str = _setting("", "PATH", "save the received samples as SigMF", BASE_STATION)
    pcap: str = _setting("", "PATH", "save the MAC messages for Wireshark", BASE_STATION)

    stations: int = _number(1, "N", 1, 256, "play so many, with a channel each", SUBSCRIBER)
    traffic: str = _choice(
        "poisson", ("poisson", "saturated", "burst", "none"), "the test requests", SUBSCRIBER
    )
    rate: float = _number(5.0, "HZ", 0, 1000, "poisson requests a second and station", SUBSCRIBER)
    pre_equaliser: str = _choice("predictive", PRE_EQUALISERS, "the pre-equaliser", SUBSCRIBER)

    lo_offset: float | str = _setting(
        AUTO, "HZ", "tune the LO this far above the carrier, to keep its leakage out of the channel"
    )
    burst_pad_us: float = _number(
        BURST_PAD_US, "US", 0, LONGEST_BURST_PAD_US, "zeros before a burst, while the radio settles"
    )
    tap: str = _setting("", "NAME", "carry the Ethernet frames of this existing TAP device")
    control: str = _setting("", "ADDRESS", "obey `wimaxbr control` on a local port or ipc://PATH")
    priority: str = _choice("normal", ("normal", "real-time"), "real-time goes before other work")

    @property
    def shares_reference(self) -> bool:
        return self.clock_source != "internal"

    @property
    def is_simulated(self) -> bool:
        return not self.device or is_simulated(self.device)

    def __post_init__(self) -> None:
        for field in settings_of(self.node):
            object.__setattr__(self, field.name, checked_setting(field, getattr(self, field.name)))
        if not self.air and not from_text(self.device):
            raise InputError(
                "no radio is named; give --device with UHD's arguments, such as serial=31A5C2F, "
                "or --air with the address of a running `wimaxbr air`"
            )
        if not self.freq:
            raise InputError("no frequency is given; give --freq, in a band that you may use")
        if self.device:
            device_arguments(self.device, self.node, self.air)
        if self.tap and self.stations > 1:
            raise InputError("a TAP device serves one station; drop --tap or --stations")


def settings_of(node: str) -> list[dataclasses.Field]:
    """The fields that this node has. For "", those that both have."""
    return [f for f in dataclasses.fields(NodeConfig) if f.metadata.get("node") in ("", node)]


def checked_setting(field: dataclasses.Field, value: Any) -> Any:
    name, rules = field.name, field.metadata
    if value is field.default:
        return value
    if "choices" in rules:
        return check_choice(name, value, rules["choices"])
    if name == "lo_offset":
        return checked_lo_offset(value)
    if name in ("freq", "radio_rate"):
        value = parse_frequency_hz(value, name)
        if not value:  # The same as none.
            return value
    if "limits" in rules:
        check = check_integer if isinstance(field.default, int) else check_number
        return check(name, value, *rules["limits"])
    if name == "control" and value != "":
        return checked_control_address(value)
    if rules["unit"] == "ADDRESS" and value != "":
        return checked_address(value)
    if not isinstance(value, str):
        raise InputError(f"{name} is {value!r}; give text, in quotes")
    return value.strip()
