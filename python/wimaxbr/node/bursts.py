"""Timed bursts of samples for a radio to send."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wimaxbr.mac.data.dl_map import DlMap, find_dl_map
from wimaxbr.node.frame_clock import FrameClock
from wimaxbr.phy.codes import br_codes
from wimaxbr.phy.control_burst import encode_control
from wimaxbr.phy.data_burst import Place, place_data
from wimaxbr.phy.levels import DOWNLINK_AMPLITUDE, MAX_PEAK, MAX_UPLINK_RMS
from wimaxbr.phy.ofdm import grid_within, modulate
from wimaxbr.phy.preamble import preamble_spectrum
from wimaxbr.phy.profile import SLOT_SYMBOLS, Profile
from wimaxbr.phy.ranging import RangingCodec
from wimaxbr.phy.subcarriers import br_positions
from wimaxbr.phy.uplink_burst import place_burst, slots_for


class Burst(NamedTuple):
    start_sample: int
    samples: np.ndarray


class UplinkPlan(NamedTuple):
    """What a subscriber sends in the frame `frames_ahead` of the preamble just heard."""

    frames_ahead: int = 0
    advance_samples: float = 0.0
    request_code: int | None = None
    initial_code: int | None = None
    periodic_code: int | None = None
    slot_bursts: tuple[tuple[int, bytes], ...] = ()
    data_bursts: tuple[tuple[Place, bytes], ...] = ()


def max_advance_samples(profile: Profile) -> int:
    return profile.fft_size


def downlink_burst(
    profile: Profile, start_sample: int, payload: bytes = b"", room: np.ndarray | None = None
) -> Burst:
    """The preamble, followed by a control burst and its data bursts if there is a payload.

    It is made at the start of `room`, if that could hold a whole downlink.
    """
    most = profile.downlink_symbols * profile.symbol_samples
    room = np.empty(most, np.complex64) if room is None or len(room) < most else room[:most]
    grid, rows = grid_within(profile, room), 1
    grid[0] = preamble_spectrum(profile)
    if dl_map := find_dl_map(profile, payload):
        rows += _place_with_data(profile, grid[1:], payload, dl_map)
    elif payload:
        rows += len(encode_control(profile, payload, out=grid[1:]))
    samples = modulate(profile, grid[:rows], amplitude=DOWNLINK_AMPLITUDE, peak=MAX_PEAK, out=room)
    return Burst(start_sample, samples)


def _place_with_data(profile: Profile, grid: np.ndarray, payload: bytes, dl_map: DlMap) -> int:
    """Writes the control burst, and the data bursts that end the payload. Counts their rows."""
    start, places = len(payload) - sum(burst.byte_count for burst in dl_map.bursts), dl_map.places()
    control_rows = len(encode_control(profile, payload[:start], dl_map.control_symbols, grid))
    data = grid[control_rows:][: -(-sum(places[-1][:2]) // profile.subchannels) * SLOT_SYMBOLS]
    data.fill(0)
    for place, burst in zip(places, dl_map.bursts, strict=True):
        place_data(profile, data, place, payload[start : start + burst.byte_count])
        start += burst.byte_count
    return control_rows + len(data)


@lru_cache(maxsize=4)
def _code_rows(perm_base: int, count: int) -> np.ndarray:
    return br_codes(perm_base, count).T.astype(np.complex64, "C")


class UplinkModulator:
    """Turns a plan and the pre-equaliser's weights into bursts.

    The last burst is always a single zero, at the earliest time that the next call could use. It
    tells the simulated air that nothing more comes before then.
    """

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._codes = _code_rows(profile.perm_base, profile.br_code_count)
        self._requests = br_positions(profile)
        self._ranging = RangingCodec(profile)

    def __call__(self, plan: UplinkPlan, clock: FrameClock, weights: np.ndarray) -> list[Burst]:
        profile = self._profile
        uplink = clock.after(
            plan.frames_ahead * profile.frame_samples + profile.uplink_start_samples
        )
        spare_samples = max_advance_samples(profile) + profile.prefix_samples
        marker = Burst(
            uplink.start_sample + profile.frame_samples - spare_samples, np.zeros(1, np.complex64)
        )
        if not (used := self._used_symbols(plan)):
            return [marker]
        grid = self._grid(plan)
        if plan.data_bursts:
            _hold_power(grid[profile.first_slot_symbol :], weights)
        first = uplink.after(min(used) * profile.symbol_samples).shifted(-plan.advance_samples)
        samples = modulate(
            profile,
            grid[min(used) : max(used) + 1],
            first.offset_samples,
            clock.cfo_cycles,
            weights=weights,
            peak=MAX_PEAK,
        )
        return [Burst(first.start_sample, samples), marker]

    def _used_symbols(self, plan: UplinkPlan) -> list[int]:
        """The first and the last symbol of each part of the plan."""
        profile, used = self._profile, []
        if plan.request_code is not None:
            used.append(profile.br_symbol)
        if plan.initial_code is not None:
            used += profile.initial_ranging_symbol, profile.initial_ranging_symbol + 1
        if plan.periodic_code is not None:
            used.append(profile.periodic_ranging_symbol)
        spans = [(slot, slots_for(len(payload))) for slot, payload in plan.slot_bursts]
        for slot, slots in spans + [place[:2] for place, _ in plan.data_bursts]:
            first, last = slot // profile.subchannels, (slot + slots - 1) // profile.subchannels
            used.append(profile.first_slot_symbol + first * SLOT_SYMBOLS)
            used.append(profile.first_slot_symbol + (last + 1) * SLOT_SYMBOLS - 1)
        return used

    def _grid(self, plan: UplinkPlan) -> np.ndarray:
        profile = self._profile
        grid = np.zeros((profile.uplink_symbols, profile.fft_size), np.complex64)
        if plan.request_code is not None:
            grid[profile.br_symbol][self._requests] = self._codes[plan.request_code]
        if plan.initial_code is not None:
            self._ranging.place_initial(grid, plan.initial_code)
        if plan.periodic_code is not None:
            self._ranging.place_periodic(grid, plan.periodic_code)
        for slot, payload in plan.slot_bursts:
            place_burst(profile, grid, slot, payload)
        for place, data in plan.data_bursts:
            place_data(profile, grid[profile.first_slot_symbol :], place, data)
        return grid


def _hold_power(symbols: np.ndarray, weights: np.ndarray) -> None:
    """Data may fill the band, so the power limit can weaken it where it does not weaken a code."""
    rails = (symbols * weights).view(np.float32)
    rms = np.sqrt(np.einsum("sn,sn->s", rails, rails).max() / symbols.shape[1])
    if rms > MAX_UPLINK_RMS:
        symbols *= MAX_UPLINK_RMS / rms
