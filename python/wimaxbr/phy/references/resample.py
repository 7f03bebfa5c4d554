"""The reference of gr-wimaxbr/phy/resample.cc."""

import numpy as np


def resample(
    taps: np.ndarray,
    starts: np.ndarray,
    period_inputs: int,
    period_outputs: int,
    history: np.ndarray,
    samples: np.ndarray,
    first_input: int,
    first_output: int,
    count: int,
) -> np.ndarray:
    """`taps` is (groups, width, outputs of a group), and a group reads from its entry of `starts`.

    `first_input` is the place of `samples`, and `first_output` that of the result, both counted
    from the start of a period. `history` comes just before `samples`. All else is zero.
    """
    period, place = np.divmod(first_output + np.arange(count), period_outputs)
    group, column = np.divmod(place, taps.shape[2])
    first = period * period_inputs + starts[group] - first_input + len(history)
    signal = np.concatenate([history, samples, [0]])
    windows = signal[np.clip(first[:, None] + np.arange(taps.shape[1]), -1, len(signal) - 1)]
    return (windows * taps[group, :, column]).sum(axis=1)
