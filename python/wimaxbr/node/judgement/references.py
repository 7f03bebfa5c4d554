"""What the kernels of gr-wimaxbr/node/judgement.cc compute. Tests hold the two together."""

import numpy as np


def magnitudes_without_dc(spectrum: np.ndarray, dc_position: int) -> np.ndarray:
    """Neither the recorder's DC offset nor the base station's counts as a spur."""
    with np.errstate(all="ignore"):
        magnitudes, centre = np.abs(spectrum), len(spectrum) // 2
    magnitudes[dc_position - 2 : dc_position + 3] = magnitudes[centre - 1 : centre + 2] = 0
    return magnitudes


def symbol_powers(
    spectrum: np.ndarray, is_idle: np.ndarray, dc_position: int
) -> tuple[float, float, float]:
    """The energy, the highest power, and the highest of an idle carrier."""
    powers = magnitudes_without_dc(spectrum, dc_position).astype(float) ** 2
    return powers.sum(), powers.max(), (powers * is_idle).max()


def noise_view(spectrum: np.ndarray, used: np.ndarray, dc_position: int) -> tuple[float, float]:
    """The median power of the used carriers, and the highest of all."""
    powers = magnitudes_without_dc(spectrum, dc_position).astype(float) ** 2
    return np.sort(powers[used])[len(used) // 2], powers.max()


def median_size(values: np.ndarray) -> float:
    return float(np.median(np.abs(values)))


def stillness(samples: np.ndarray, most_step: float) -> tuple[int, int]:
    """How many samples are that close to the one before, and the length of their longest run."""
    is_still = np.abs(np.diff(samples)) <= most_step
    breaks = np.flatnonzero(~is_still)
    return int(is_still.sum()), int(np.diff(breaks, prepend=-1, append=len(is_still)).max())


def equal_span(samples: np.ndarray) -> tuple[int, int] | None:
    """The first and the last even sample that equals the next three even ones, bit for bit."""
    even = samples.view(np.uint64)[::2]
    equal = even[1:] == even[:-1]
    starts = 2 * np.flatnonzero(equal[2:] & equal[1:-1] & equal[:-2])
    return (starts[0], starts[-1]) if len(starts) else None


def outlier(carriers: np.ndarray, ratio: float) -> int | None:
    """The strongest, if it has `ratio` times the power of over 3/4 of them, and half are not 0."""
    powers = np.abs(carriers) ** 2
    stands_out = np.mean(powers * ratio < powers.max()) > 3 / 4 and np.mean(powers > 0) >= 1 / 2
    return int(powers.argmax()) if stands_out else None


def pilot_view(
    spectrum: np.ndarray, pilots: np.ndarray, weights: np.ndarray
) -> tuple[float, float, complex, complex, complex]:
    """The median size of a pilot and of its two neighbours together, and sums of the phases."""
    sizes = np.abs(spectrum)
    pilot, beside = (
        np.sort(each) for each in (sizes[pilots], sizes[pilots - 1] + sizes[pilots + 1])
    )
    units = np.exp(1j * np.angle(spectrum[pilots])) * (sizes[pilots] > 0)
    peak, first, second = weights @ units
    return pilot[len(pilots) // 2], beside[len(pilots) // 2], peak, first, second
