"""The reference of CMUD: the paper's Table I, and our rule. The kernel is detect/cmud/detector.h.

CMUD correlates the residual z (L,), at first the symbol y, with a decoder matrix D (L, K). It
subtracts from z the codes whose statistic D^T z passes a threshold kappa, and repeats. Taking code
k from z takes row k of the crosstalk C^T D (K, K) from the statistic, so z is never formed.

With locked phase the statistic is real and a code's gain is 1. With free phase both are complex.
"""

import numpy as np

# Chosen: with free phase, a code already taken is refined once its statistic passes kappa / this.
REFINEMENT_RATIO = 8


def as_printed(
    statistic: np.ndarray, crosstalk: np.ndarray, kappa: float, rounds: int
) -> np.ndarray:
    """The gains (K,) by Table I, with M_0 = `rounds`. Step 5 is left out: kappa stays fixed."""
    free = np.iscomplexobj(statistic)
    gain = np.zeros_like(statistic)
    for _ in range(rounds):
        chosen = np.flatnonzero(np.abs(statistic) > kappa)  # Step 2: the set I.
        if len(chosen) == 0:
            break
        gain[chosen] = np.exp(1j * np.angle(statistic[chosen])) if free else 1  # Step 3.
        statistic = statistic - gain[chosen] @ crosstalk[chosen]  # Step 4.
    return gain


def strongest_first(
    statistic: np.ndarray, crosstalk: np.ndarray, kappa: float, max_steps: int
) -> np.ndarray:
    """The gains (K,) by successive cancellation: steps 2 to 4 on the one strongest code.

    A code that is already taken competes by the size of its statistic, so it can be taken again or
    taken back. What is left of the statistic at the end corrects the gains of the codes taken.
    """
    free = np.iscomplexobj(statistic)
    gain = np.zeros_like(statistic)
    for _ in range(max_steps):
        if free:
            priority = np.abs(statistic) * np.where(gain != 0, REFINEMENT_RATIO, 1)
        else:
            priority = np.where(gain != 0, np.abs(statistic), statistic)
        best = np.argmax(priority)
        if priority[best] <= kappa:
            break
        change = statistic[best] if free else np.sign(statistic[best])
        gain[best] += change
        statistic = statistic - change * crosstalk[best]
    return np.where(gain != 0, gain + statistic, 0)
