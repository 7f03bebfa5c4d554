"""The subscriber's hold on the downlink: finds the cell, follows it, and notices its loss."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from wimaxbr.errors import check_number
from wimaxbr.node.dc_offset import DcRemover
from wimaxbr.node.frame_clock import FrameClock, search
from wimaxbr.node.subscriber.control_symbols import ControlSymbols
from wimaxbr.node.subscriber.reference_check import ReferenceCheck
from wimaxbr.phy.channel_estimate import first_path_samples
from wimaxbr.phy.ofdm import Rows, SampleReader
from wimaxbr.phy.profile import FRAMES_PER_SECOND, Profile
from wimaxbr.phy.sync import is_present, residual_cfo

_SEARCH_EVERY_FRAMES = 4
_CHECK_EVERY_FRAMES = 32
_HOLDOVER_FRAMES = 2 * FRAMES_PER_SECOND
_CARRIER_WANDER_HZ = 2.0  # Per frame.
_PHASE_NOISE_HZ = 30.0  # What phase noise adds to one preamble's measurement.
_ACQUISITION_ERROR_HZ = 300.0


class FrameStatus(NamedTuple):
    """`tick` counts this station's frames. `lock` counts its acquisitions, and is 0 in a search."""

    tick: int
    lock: int
    preamble_heard: bool


class DownlinkFrame(NamedTuple):
    """A preamble's spectrum, and the control symbols of the frame before. Zeros if not heard.

    Take what is wanted of `control` before the samples move on.
    """

    status: FrameStatus
    clock: FrameClock
    preamble: np.ndarray
    control: Rows


class DownlinkTracker:
    """Call `step` each time the radio has delivered the samples before `due_sample`.

    One crystal makes a radio's carrier and its sample clock, so the carrier offset gives the
    clock's drift. Timing never follows the channel's peak, which wanders as paths fade. With
    `shared_reference` both radios are locked to one source, and the offset is held at zero so that
    the phase of the uplink stands still. If the preambles show an offset all the same, as from a
    GPSDO with no GPS, it is tracked for as long as they do.

    With `wants_control` unset, the control symbols are not read.
    """

    def __init__(self, profile: Profile, carrier_hz: float, shared_reference: bool = False) -> None:
        self._profile, self._shared_reference = profile, shared_reference
        carrier_hz = check_number("the carrier in Hz", carrier_hz, 5e7, 7e9)
        self._carrier_cycles = carrier_hz / profile.sample_rate_hz
        self._drift_per_cfo = -profile.sample_rate_hz / carrier_hz
        self._search_samples = profile.frame_samples + profile.symbol_samples
        self._no_preamble = np.zeros(profile.fft_size, np.complex64)
        self._no_control = np.zeros((profile.downlink_symbols - 1, profile.fft_size), np.complex64)
        self._dc = DcRemover()
        self.wants_control = True
        self._control: ControlSymbols | None = None
        self._tick = self._locks = 0
        self.start(0)

    def start(self, first_sample: int) -> None:
        """Begins a search, in a stream that starts at `first_sample`."""
        self._clock = FrameClock(first_sample + self._profile.frame_samples)
        self._previous: FrameClock | None = None
        self._lock = self._misses = 0
        self._cfo_variance = 0.0
        self._reference: ReferenceCheck | None = None

    @property
    def due_sample(self) -> int:
        return self._clock.start_sample + self._profile.symbol_samples

    @property
    def oldest_sample(self) -> int:
        return self.due_sample - self._search_samples - self._profile.symbol_samples

    @property
    def cfo_hz(self) -> float:
        return self._clock.cfo_cycles * self._profile.sample_rate_hz

    def resume(self, first_sample: int) -> None:
        """Passes over the frames that were lost before `first_sample`."""
        lost = -((self._clock.start_sample - first_sample) // self._profile.frame_samples)
        if lost > _HOLDOVER_FRAMES or lost < -2:
            self.start(first_sample)
        elif lost > 0:
            self._clock = self._clock.after(lost * self._profile.frame_samples)
            self._previous = None
        self._tick += min(max(lost, 0), _HOLDOVER_FRAMES)

    def step(self, read: SampleReader) -> DownlinkFrame:
        profile, clock, previous = self._profile, self._clock, self._previous
        if previous is not None and self.wants_control:
            first_sample = previous.start_sample + profile.symbol_samples
            self._dc.learn(read, first_sample, len(self._no_control) * profile.symbol_samples)
        raw, read = read, self._dc.around(read)
        likely_rows = 1 if self._control is None else self._control.used_rows
        self._control = previous and ControlSymbols(profile, read, previous, likely_rows)
        grid = clock.symbols(profile, read, 0, 1) if self._lock else None
        preamble = grid[0] if grid is not None and is_present(profile, grid[0]) else None
        if preamble is not None:
            # The carrier's phase is counted from a whole sample. Counted from the frame's true
            # start, it turns evenly from one preamble to the next, as a predictor needs.
            preamble *= np.complex64(
                cmath.rect(1, math.tau * clock.cfo_cycles * clock.offset_samples)
            )
        frame = DownlinkFrame(
            FrameStatus(self._tick, self._lock, preamble is not None),
            clock,
            self._no_preamble if preamble is None else preamble,
            self._no_control if self._control is None else self._control,
        )

        self._tick += 1
        checked = previous if self._tick % _CHECK_EVERY_FRAMES == 0 else None
        self._previous = None if preamble is None else clock
        self._cfo_variance += (_CARRIER_WANDER_HZ / profile.sample_rate_hz) ** 2
        if preamble is None:
            self._coast(raw)
        else:
            self._misses = 0
            self._follow(preamble)
            if checked is not None and checked.seems_a_third_off(profile, read):
                self._search(raw)
        self._clock = self._clock.after(profile.frame_samples)
        return frame

    def _tune(self, clock: FrameClock, cfo_cycles: float) -> None:
        cfo_cycles = 0.0 if self._reference and self._reference.is_shared else float(cfo_cycles)
        self._clock = FrameClock(*clock[:2], cfo_cycles, cfo_cycles * self._drift_per_cfo)

    def _follow(self, preamble: np.ndarray) -> None:
        """A Kalman filter on the carrier offset, so that faded preambles count for less."""
        error, variance = residual_cfo(self._profile, preamble)
        variance += (_PHASE_NOISE_HZ / self._profile.sample_rate_hz) ** 2
        if self._reference is not None:
            offset = (self._clock.cfo_cycles + error) / self._carrier_cycles
            self._reference.add(offset, variance / self._carrier_cycles**2)
            if self._reference.is_shared:  # The filter starts afresh if the hold ends.
                self._cfo_variance = (_ACQUISITION_ERROR_HZ / self._profile.sample_rate_hz) ** 2
        gain = self._cfo_variance / (self._cfo_variance + variance)
        self._cfo_variance *= 1 - gain
        self._tune(self._clock, self._clock.cfo_cycles + gain * error)

    def _coast(self, read: SampleReader) -> None:
        """Keeps the timing through a fade or an outage, and looks for the cell elsewhere."""
        self._misses += 1
        if self._misses > _HOLDOVER_FRAMES:
            self._lock = 0
        if self._misses % _SEARCH_EVERY_FRAMES == (0 if self._lock else 1):
            self._search(read)

    def _search(self, read: SampleReader) -> None:
        first_sample = self.due_sample - self._search_samples
        self._dc.learn(read, first_sample, self._search_samples)
        read = self._dc.around(read)
        found = search(self._profile, read(first_sample, self._search_samples), first_sample)
        if found is not None and not (self._lock and self._is_held(found)):
            self._locks += 1
            self._lock, self._misses = self._locks, 0
            error_cycles = _ACQUISITION_ERROR_HZ / self._profile.sample_rate_hz
            self._cfo_variance = error_cycles**2
            if self._shared_reference:
                self._reference = ReferenceCheck(
                    found.cfo_cycles / self._carrier_cycles, error_cycles / self._carrier_cycles
                )
            self._tune(self._at_first_path(found, read), found.cfo_cycles)

    def _at_first_path(self, found: FrameClock, read: SampleReader) -> FrameClock:
        """The search finds the strongest path, which may be an echo that will fade.

        A code that is sent flat arrives as this station sees the channel, and the base station
        expects its paths from delay 0 on.
        """
        grid = found.symbols(self._profile, read, 0, 1)
        return found if grid is None else found.shifted(first_path_samples(self._profile, grid[0]))

    def _is_held(self, found: FrameClock) -> bool:
        """Whether `found` is the cell as already predicted, only weak."""
        profile = self._profile
        apart = (found.start_sample - self._clock.start_sample) % profile.frame_samples
        near = min(apart, profile.frame_samples - apart) < profile.prefix_samples / 2
        return near and abs(found.cfo_cycles - self._clock.cfo_cycles) * profile.fft_size < 0.2
