"""The references of the sums in gr-wimaxbr/phy/product.cc."""

import numpy as np

inner_product = np.vdot


def mean_square(values: np.ndarray) -> float:
    return float(np.vdot(values, values).real) / len(values)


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
