"""The reference of gr-wimaxbr/phy/ofdm/ranging.cc. phy/ranging.py has the model."""

from typing import NamedTuple

import numpy as np

from wimaxbr.phy.delay import delay_ramp, radians_per_sample, refine_delay

# With no noise, the search ends when single precision's rounding is all that is left.
_LEAST_ENERGY_SHARE = 1e-6


class Path(NamedTuple):
    row: int
    delay_samples: float
    gain: complex


def find_paths(
    chips: np.ndarray,
    codes: np.ndarray,
    positions: np.ndarray,
    fft_size: int,
    earliest: int,
    latest: int,
    most_paths: int,
    threshold: float,
    faint_share: float,
) -> list[Path]:
    """Takes the strongest path among the rows of `codes`, cancels it, and looks again."""
    residual, frequencies = chips.astype(complex), radians_per_sample(fft_size)[positions]
    half_samples = np.arange(2 * earliest, 2 * latest)
    floor = _LEAST_ENERGY_SHARE * np.vdot(residual, residual).real
    combs = np.zeros((len(codes), 2 * fft_size), complex)
    paths: list[Path] = []

    def refit(path: Path) -> Path:
        """Fits one path again with the others held."""
        code = codes[path.row]
        response = residual * code + path.gain * delay_ramp(frequencies, path.delay_samples)
        delay_samples = refine_delay(response, frequencies, path.delay_samples)
        ramp = delay_ramp(frequencies, delay_samples)
        gain = complex(np.vdot(ramp, response)) / len(chips)
        residual[:] = (response - gain * ramp) * code
        return Path(path.row, delay_samples, gain)

    while len(paths) < most_paths:
        combs[:, positions] = codes * residual
        peaks = np.abs(np.fft.ifft(combs, norm="forward").take(half_samples, axis=1))
        row, column = np.unravel_index(peaks.argmax(), peaks.shape)
        if peaks[row, column] ** 2 <= threshold * max(np.vdot(residual, residual).real, floor):
            break
        strongest = max((abs(path.gain) for path in paths if path.row == row), default=0)
        if (peaks[row, column] / len(chips)) ** 2 < faint_share * strongest**2:
            break
        paths = [
            refit(path) for path in (Path(int(row), float(half_samples[column]) / 2, 0), *paths)
        ]
    return [refit(path) for path in paths] if len(paths) > 1 else paths
