"""Opens a USRP, real or simulated, as gr-uhd's own source and sink."""

import contextlib
import ctypes
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import wimaxbr
from wimaxbr.blocks.radios.usrp_setup import UsrpTuning, set_up_streams
from wimaxbr.blocks.runtime.radio_tags import LENGTH_TAG_NAME
from wimaxbr.errors import InputError, RunError
from wimaxbr.live.air.client import wait_for_air
from wimaxbr.live.air.protocol import from_text
from wimaxbr.live.device_arguments import device_arguments, is_simulated, with_master_clock
from wimaxbr.live.lo_offset import AUTO, checked_lo_offset
from wimaxbr.live.node_config import BASE_STATION, NodeConfig
from wimaxbr.live.radio_path import WARNINGS

PLUGIN_PATH = Path(wimaxbr.__file__).with_name("uhd_modules") / "libwimaxbr_sim.so"
_ADDRESS_BYTES = 4096  # Far more than the few keys of an address.


class Usrp(NamedTuple):
    source: Any
    sink: Any
    tuning: UsrpTuning


def _load_simulated_usrp() -> None:
    """Loading it registers the device, even if UHD has already read UHD_MODULE_PATH."""
    try:
        ctypes.CDLL(str(PLUGIN_PATH))
    except OSError as error:
        raise RunError(
            f"the simulated USRP cannot be loaded ({error}); run `wimaxbr doctor` for the cause "
            "and the fix"
        ) from None


def find_radios(device: str) -> list[str]:
    """The addresses of the radios that match. It opens none of them."""
    arguments = device_arguments(device, BASE_STATION)
    if is_simulated(arguments):
        _load_simulated_usrp()
    from gnuradio import uhd

    if not hasattr(uhd, "find"):
        return _find_by_c_api(uhd.uhd_python.__file__, arguments)
    return [found.to_string() for found in uhd.find(uhd.device_addr(arguments))]


def _find_by_c_api(bindings_path: str, arguments: str) -> list[str]:
    """For GNU Radio 3.10.1, which has no `uhd.find`. Its bindings lead to the UHD that it uses."""
    libuhd, found, count = ctypes.CDLL(bindings_path), ctypes.c_void_p(), ctypes.c_size_t()
    text = ctypes.create_string_buffer(_ADDRESS_BYTES)
    room = ctypes.c_size_t(_ADDRESS_BYTES - 1)
    libuhd.uhd_string_vector_make(ctypes.byref(found))
    try:
        if libuhd.uhd_usrp_find(arguments.encode(), ctypes.byref(found)):
            libuhd.uhd_get_last_error(text, room)
            raise RuntimeError(text.value.decode(errors="replace"))  # As `uhd.find` would.
        libuhd.uhd_string_vector_size(found, ctypes.byref(count))
        addresses = []
        for index in range(count.value):
            libuhd.uhd_string_vector_at(found, ctypes.c_size_t(index), text, room)
            addresses.append(text.value.decode())
        return addresses
    finally:
        libuhd.uhd_string_vector_free(ctypes.byref(found))


def _ready_arguments(config: NodeConfig) -> str:
    arguments = device_arguments(config.device, config.node, config.air)
    if is_simulated(arguments):
        _load_simulated_usrp()
        # UHD would wait too, but deaf to Ctrl-C.
        wait_for_air(from_text(arguments)["air"], config.radio_timeout)
    rate_hz = config.radio_rate or config.profile.sample_rate_hz
    return with_master_clock(arguments, rate_hz, find_radios)


@contextlib.contextmanager
def _explaining_uhd(radio: str) -> Iterator[None]:
    try:
        yield
    except RunError:
        raise
    except RuntimeError as error:
        raise RunError(
            f"UHD cannot set up {radio}: {' '.join(str(error).split())}; check the device "
            "arguments, and that no other program has the radio"
        ) from None


@contextlib.contextmanager
def _exiting_on_error() -> Iterator[None]:
    """A program that Companion made has nothing that would catch our errors."""
    try:
        yield
    except (InputError, RunError) as error:
        print(f"wimaxbr: {error}", file=sys.stderr)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None


def usrp_arguments(device: str, carrier_hz: float, node: str) -> str:
    """Device arguments for a flowgraph's UHD blocks. Exits unless device and carrier are given.

    `node` is `base-station` or `subscriber`. For `type=wimaxbr_sim` it loads the simulated USRP.
    An E3xx is given a master clock that suits both bandwidths.
    """
    with _exiting_on_error(), _explaining_uhd(device):
        device_arguments(device, node)
        return _ready_arguments(NodeConfig(node, device=device, freq=carrier_hz))


def set_up_usrp(
    source: Any, sink: Any, node: Any, lo_offset: float | str = AUTO, radio_rate_hz: float = 0
) -> None:
    """Does for a flowgraph's UHD blocks what the commands do. Call it before the flowgraph starts.

    It sets a sample rate (`radio_rate_hz`, or with 0 the best that the radio has), tunes to the
    carrier of the live `node` with `lo_offset`, asks the source for whole buffers, and checks the
    reference. It prints any warning, and exits with the reason if the radio cannot serve.
    """
    with _exiting_on_error(), _explaining_uhd("the radio"):
        offset, profile = checked_lo_offset(lo_offset), node.path.profile
        tuning = set_up_streams(source, sink, profile, node.carrier_hz, radio_rate_hz, offset)
    node.path.tx_mixer_hz = tuning.tx_mixer_hz
    for name in tuning.warnings:
        print(f"wimaxbr: warning: {WARNINGS[name]}", file=sys.stderr)
        node.warn(name)


def open_usrp(config: NodeConfig) -> Usrp:
    """Tuned, and not yet streaming."""
    with _explaining_uhd(config.device):
        arguments = _ready_arguments(config)
        from gnuradio import uhd

        stream = uhd.stream_args(cpu_format="fc32", channels=[0])
        source = uhd.usrp_source(arguments, stream)
        sink = uhd.usrp_sink(arguments, stream, LENGTH_TAG_NAME)
        source.set_clock_source(config.clock_source, 0)
        for side, antenna in ((sink, config.tx_antenna), (source, config.rx_antenna)):
            if antenna not in side.get_antennas(0):
                ports = ", ".join(side.get_antennas(0))
                raise InputError(f"the radio has no port {antenna!r}; use one of: {ports}")
            side.set_antenna(antenna, 0)
        tuning = set_up_streams(
            source, sink, config.profile, config.freq, config.radio_rate, config.lo_offset
        )
        sink.set_gain(config.tx_gain, 0)
        source.set_gain(config.rx_gain, 0)
        if config.time_source == "internal":
            source.set_time_now(uhd.time_spec(0.0))
        else:
            source.set_time_source(config.time_source, 0)
            source.set_time_unknown_pps(uhd.time_spec(0.0))
    return Usrp(source, sink, tuning)
