"""The references of the sums in gr-wimaxbr/phy/product.cc."""

import numpy as np

inner_product, vector_times_matrix = np.vdot, np.matmul


def mean_square(values: np.ndarray) -> float:
    return float(np.vdot(values, values).real) / len(values)


def mean_square_at(values: np.ndarray, positions: np.ndarray) -> float:
    return mean_square(values[positions])


def distances(a: np.ndarray, b: np.ndarray) -> tuple[float, float]:
    """The mean of |a - b|^2, and of |a - b exp(j phi)|^2 at the best phi."""
    return mean_square(a - b), mean_square(a - b * np.exp(1j * np.angle(np.vdot(b, a))))


def moments(values: np.ndarray) -> tuple[float, complex]:
    return np.vdot(values, values).real, values @ values


def peaks(samples: np.ndarray) -> tuple[float, float]:
    """The highest size of a real or imaginary part, and the highest power of a sample."""
    return np.abs([samples.real, samples.imag]).max(), np.abs(samples).max() ** 2


def pilot_sums(
    spectrum: np.ndarray, pilots: np.ndarray, signs: np.ndarray
) -> tuple[complex, complex, complex, float, float]:
    """The channel's turn from each pilot to the next, by phases alone; the pilots' products with
    the carriers below and above; and the energies of the pilots and of the carriers below.
    """
    sent, below, above = spectrum[pilots], spectrum[pilots - 1], spectrum[pilots + 1]
    units = signs * np.exp(1j * np.angle(sent)) * (sent != 0)
    turn = np.vdot(units[1:], units[:-1])
    energies = np.vdot(sent, sent).real, np.vdot(below, below).real
    return turn, np.vdot(sent, below), np.vdot(sent, above), *energies
