"""Sets an open USRP's rate, tuning and buffers, and reads back what a node must know of them."""

import time
from typing import Any, NamedTuple

from wimaxbr.errors import RunError
from wimaxbr.live.lo_offset import TuningLimits, leaks_in_channel, tune_lo
from wimaxbr.live.radio_rate import RadioRate, preferred_rates_hz
from wimaxbr.phy import Profile

_REFERENCE_LOCK_S, _ASK_EVERY_S = 3.0, 0.1  # Chosen.
# gr-uhd's source waits until it has this much. Chosen: few calls, and little of a node's latency.
_BUFFER_S = 0.001
_RECEIVE_TIMEOUT_S = 0.02  # Chosen: the longest that the end of a stream waits in a part buffer.
_RATE_SLACK_HZ = 1.0  # More than a PLL's rounding, and less than any step of decimation.
_LO_SLACK_HZ = 100e3  # Chosen: more than a fractional-N synthesiser's step.


class UsrpTuning(NamedTuple):
    """`tx_mixer_hz` is the transmitter's digital mixer. `warnings` are names in `WARNINGS`."""

    lo_offset_hz: float = 0.0
    tx_mixer_hz: float = 0.0
    warnings: tuple[str, ...] = ()


def set_up_streams(
    source: Any,
    sink: Any,
    profile: Profile,
    carrier_hz: float,
    rate_hz: float,
    lo_offset: float | str,
) -> UsrpTuning:
    """For gr-uhd's source and sink, with their clock source set. A `rate_hz` of 0 is chosen."""
    from gnuradio import uhd

    warnings = _check_reference(source)
    rate = _set_rate(source, sink, profile, rate_hz)
    # By default the source hands on each packet by itself: on Ethernet, 15,000 a second.
    source.set_recv_timeout(_RECEIVE_TIMEOUT_S, False)
    source.set_max_noutput_items(round(_BUFFER_S * rate.simple_hz))

    mixer_hz = 0.0

    def tune(offset_hz: float) -> bool:
        nonlocal mixer_hz
        request = uhd.tune_request(carrier_hz, offset_hz) if offset_hz else carrier_hz
        received, sent = (side.set_center_freq(request, 0) for side in (source, sink))
        mixer_hz = float(sink.get_center_freq(0)) - float(sent.actual_rf_freq)
        return all(
            abs(float(result.actual_rf_freq) - carrier_hz - offset_hz) < _LO_SLACK_HZ
            for result in (received, sent)
        )

    bandwidth_hz = min(float(side.get_bandwidth(0)) for side in (source, sink))
    limits = TuningLimits(float(rate.simple_hz), float(source.get_clock_rate(0)), bandwidth_hz)
    offset_hz = tune_lo(lo_offset, limits, profile, tune)
    if leaks_in_channel(offset_hz, profile):
        warnings += ("lo_in_channel",)
    return UsrpTuning(offset_hz, mixer_hz, warnings)


def _check_reference(source: Any) -> tuple[str, ...]:
    clock_source, sensors = source.get_clock_source(0), source.get_mboard_sensor_names(0)
    if clock_source != "internal" and "ref_locked" in sensors:
        deadline_s = time.monotonic() + _REFERENCE_LOCK_S
        while not source.get_mboard_sensor("ref_locked", 0).to_bool():
            if time.monotonic() > deadline_s:
                raise RunError(
                    f"the radio does not lock to its {clock_source} reference; check the 10 MHz "
                    "cable, or use --clock-source internal"
                )
            time.sleep(_ASK_EVERY_S)
    # `ref_locked` tells only that the radio follows the GPSDO, which without GPS runs free.
    is_gpsdo = clock_source == "gpsdo" and "gps_locked" in sensors
    return ("gps_unlocked",) if is_gpsdo and not _has_gps(source) else ()


def _has_gps(source: Any) -> bool:
    try:
        return bool(source.get_mboard_sensor("gps_locked", 0).to_bool())
    except RuntimeError:  # The GPSDO has yet to report.
        return False


def _set_rate(source: Any, sink: Any, profile: Profile, given_hz: float) -> RadioRate:
    """UHD takes the nearest rate that the radio has, so each is read back."""
    for wanted_hz in [given_hz] if given_hz else preferred_rates_hz(profile):
        source.set_samp_rate(wanted_hz)
        if abs(source.get_samp_rate() - wanted_hz) < _RATE_SLACK_HZ:
            break
    rate = RadioRate.of(source.get_samp_rate(), profile)
    sink.set_samp_rate(float(rate.simple_hz))
    if abs(sink.get_samp_rate() - source.get_samp_rate()) >= _RATE_SLACK_HZ:
        raise RunError(
            f"the radio receives at {source.get_samp_rate():.0f} Hz but sends at "
            f"{sink.get_samp_rate():.0f}; give a --radio-rate that it has both ways"
        )
    return RadioRate.of(source.get_samp_rate(), profile)
