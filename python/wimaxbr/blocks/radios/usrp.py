"""Opens a USRP, real or simulated, as gr-uhd's own source and sink."""

import ctypes
import sys
import time
from fractions import Fraction
from pathlib import Path
from typing import Any

import wimaxbr
from wimaxbr.blocks.runtime.radio_tags import LENGTH_TAG_NAME
from wimaxbr.errors import InputError, RunError
from wimaxbr.live.air.client import wait_for_air
from wimaxbr.live.air.protocol import from_text
from wimaxbr.live.node_config import BASE_STATION, NodeConfig, device_arguments, is_simulated
from wimaxbr.live.radio_path import exact_rate, exact_resampler

PLUGIN_PATH = Path(wimaxbr.__file__).with_name("uhd_modules") / "libwimaxbr_sim.so"
# Radios with a fixed clock make one of these exactly, by a decimation that keeps the band flat.
_RATE_FACTORS = (1, Fraction(125, 112), Fraction(48, 35))
_REFERENCE_LOCK_S = 3.0
_ADDRESS_BYTES = 4096  # Far more than the few keys of an address.


def _load_simulated_usrp() -> None:
    """Loading it registers the device, even if UHD has already read UHD_MODULE_PATH."""
    try:
        ctypes.CDLL(str(PLUGIN_PATH))
    except OSError as error:
        raise RunError(
            f"the simulated USRP cannot be loaded ({error}); install libuhd-dev, libboost-dev "
            "and libzmq3-dev, and build wimaxbr again"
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
    return arguments


def usrp_arguments(device: str, carrier_hz: float, node: str) -> str:
    """Device arguments for a flowgraph's UHD blocks. Exits unless device and carrier are given.

    `node` is `base-station` or `subscriber`. For `type=wimaxbr_sim` it loads the simulated USRP.
    """
    try:
        device_arguments(device, node)
        return _ready_arguments(NodeConfig(node, device=device, freq=carrier_hz))
    except (InputError, RunError) as error:
        print(f"wimaxbr: {error}", file=sys.stderr)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None


def open_usrp(config: NodeConfig) -> tuple[Any, Any]:
    """The source and the sink, tuned and not yet streaming."""
    arguments = _ready_arguments(config)
    from gnuradio import uhd

    try:
        stream = uhd.stream_args(cpu_format="fc32", channels=[0])
        source = uhd.usrp_source(arguments, stream)
        sink = uhd.usrp_sink(arguments, stream, LENGTH_TAG_NAME)
        _lock_reference(source, config.clock_source)
        _set_rate(source, sink, config)
        for side, gain_db, antenna in (
            (sink, config.tx_gain, config.tx_antenna),
            (source, config.rx_gain, config.rx_antenna),
        ):
            if antenna not in side.get_antennas(0):
                ports = ", ".join(side.get_antennas(0))
                raise InputError(f"the radio has no port {antenna!r}; use one of: {ports}")
            side.set_antenna(antenna, 0)
            side.set_center_freq(config.freq, 0)
            side.set_gain(gain_db, 0)
        if config.time_source == "internal":
            source.set_time_now(uhd.time_spec(0.0))
        else:
            source.set_time_source(config.time_source, 0)
            source.set_time_unknown_pps(uhd.time_spec(0.0))
    except (InputError, RunError):
        raise
    except RuntimeError as error:
        raise RunError(
            f"UHD cannot set up {config.device}: {' '.join(str(error).split())}; check the device "
            "arguments, and that no other program has the radio"
        ) from None
    return source, sink


def _lock_reference(source: Any, clock_source: str) -> None:
    source.set_clock_source(clock_source, 0)
    if clock_source == "internal" or "ref_locked" not in source.get_mboard_sensor_names(0):
        return
    deadline_s = time.monotonic() + _REFERENCE_LOCK_S
    while not source.get_mboard_sensor("ref_locked", 0).to_bool():
        if time.monotonic() > deadline_s:
            raise RunError(
                f"the radio does not lock to its {clock_source} reference; check the 10 MHz cable, "
                "or use --clock-source internal"
            )
        time.sleep(0.1)


def _set_rate(source: Any, sink: Any, config: NodeConfig) -> None:
    """UHD takes the nearest rate that the radio has, so each is read back."""
    own_hz = Fraction(config.profile.sample_rate_hz)
    exact_hz = [float(own_hz * factor) for factor in _RATE_FACTORS]
    for wanted_hz in [config.radio_rate] if config.radio_rate else exact_hz:
        source.set_samp_rate(wanted_hz)
        if abs(source.get_samp_rate() - wanted_hz) < 1:
            break
    rate_hz = source.get_samp_rate()
    exact_resampler(exact_rate(rate_hz), own_hz, config.profile)
    sink.set_samp_rate(rate_hz)
    if exact_rate(sink.get_samp_rate()) != exact_rate(source.get_samp_rate()):
        raise RunError(
            f"the radio receives at {source.get_samp_rate():.0f} Hz but sends at "
            f"{sink.get_samp_rate():.0f}; give a --radio-rate that it has both ways"
        )
