"""Has a live base station's own preamble moved? It asks in every frame, so this must be cheap."""

import numpy as np

from wimaxbr._phy_kernels import inner_product
from wimaxbr.node.frame_clock import FrameClock
from wimaxbr.node.judgement.preamble_watch import sight
from wimaxbr.phy.ofdm import SampleReader
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.sync import is_present, strongest_path_samples

# Chosen: under one sample, and over the jitter of a radio that resamples its bursts.
_JUMP_SAMPLES = 0.75
# Derived: the squared correlation of two preambles falls to this when they are 0.3 sample apart.
_SAME_SHARE = 0.8


class OwnPreamble:
    """Compares each preamble's samples with an earlier one's, and measures only if they differ.

    `heard` is the clock of the preamble of the frame that starts at `start_sample`.
    """

    def __init__(
        self, profile: Profile, read: SampleReader, start_sample: int, heard: FrameClock
    ) -> None:
        self._profile = profile
        self._place = FrameClock(heard.start_sample - start_sample, heard.offset_samples)
        self._earlier = self._samples(read, start_sample)
        self._ones = np.ones(profile.symbol_samples, np.complex64)  # A sum that NaN does not upset.

    def _samples(self, read: SampleReader, start_sample: int) -> np.ndarray:
        """Scaled to an energy of 1, with no DC offset."""
        samples = read(start_sample + self._place.start_sample, self._profile.symbol_samples)
        if samples is None or not np.isfinite(samples).all():
            return np.zeros(self._profile.symbol_samples, np.complex64)
        centred = samples - samples.mean(dtype=complex)
        return (centred / (np.linalg.norm(centred.astype(complex)) or 1)).astype(np.complex64)

    def jump_samples(self, read: SampleReader, start_sample: int) -> float:
        """How far it moved since it was last heard. Ranging then moves the stations after it.

        A preamble that is missing proves nothing here, as the radio may have been too late to send.
        """
        profile, place = self._profile, self._place
        samples = read(start_sample + place.start_sample, profile.symbol_samples)
        if samples is None:
            return 0.0
        energy, total = (
            inner_product(samples, samples).real,
            abs(inner_product(self._ones, samples)),
        )
        match = abs(inner_product(self._earlier, samples))
        if match * match > _SAME_SHARE * (energy - total * total / len(samples)):
            return 0.0
        clock = place._replace(start_sample=start_sample + place.start_sample)
        grid = clock.symbols(profile, read, 0, 1)
        if grid is None or not is_present(profile, grid[0]):
            return 0.0
        seen = sight(profile, read, clock.shifted(strongest_path_samples(profile, grid[0])))
        if seen is None or not seen.is_clear:
            return 0.0
        self._place = seen.clock._replace(start_sample=seen.clock.start_sample - start_sample)
        self._earlier = self._samples(read, start_sample)
        moved = (
            self._place.start_sample
            + self._place.offset_samples
            - place.start_sample
            - place.offset_samples
        )
        return moved if abs(moved) > _JUMP_SAMPLES else 0.0
