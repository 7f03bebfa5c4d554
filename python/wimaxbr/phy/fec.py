"""The standard's rate-1/2 tail-biting convolutional code (171, 133 octal).

Bits and soft values lie along the last axis. A positive soft value stands for bit 0.
"""

import numpy as np

from wimaxbr import _radio_kernels  # type: ignore[attr-defined]

_TAPS = ((0, 1, 2, 3, 6), (0, 2, 3, 5, 6))
_MEMORY = 6
# A tail-biting block has no known state, so the decoder runs this far round either end.
WRAP_STEPS = 40
_MEAN_SOFT_LEVEL = 24.0


def encode(bits: np.ndarray) -> np.ndarray:
    count = bits.shape[-1]
    wrapped = np.concatenate([bits[..., -_MEMORY:], bits], axis=-1)
    coded = np.zeros((*bits.shape, 2), np.uint8)
    for output, taps in enumerate(_TAPS):
        for tap in taps:
            coded[..., output] ^= wrapped[..., _MEMORY - tap : _MEMORY - tap + count]
    return coded.reshape(*bits.shape[:-1], 2 * count)


def quantise(soft: np.ndarray) -> np.ndarray:
    """Rows of soft values as the bytes that the decoder takes."""
    level = np.abs(soft).mean(axis=-1, keepdims=True)
    scale = _MEAN_SOFT_LEVEL / np.maximum(level, 1e-30)
    return np.clip(soft * scale, -127, 127).astype(np.int8)


def decode(soft: np.ndarray) -> np.ndarray:
    """The most likely bits of each row of finite soft values."""
    return _radio_kernels.viterbi(quantise(soft), WRAP_STEPS)


def viterbi_twin(soft: np.ndarray, wrap_steps: int) -> np.ndarray:
    """What the kernel computes for one row. Bit k of a state is the input of k steps ago."""
    pairs = soft.reshape(-1, 2).astype(int)
    steps = np.arange(-wrap_steps, len(pairs) + wrap_steps) % len(pairs)
    states = np.arange(2**_MEMORY)
    registers = np.stack([states, states + len(states)])  # By the oldest bit, which drops out.
    signs = [1 - 2 * (sum(registers >> tap for tap in taps) & 1) for taps in _TAPS]
    metrics, choices = np.zeros(len(states), int), []
    for first, second in pairs[steps]:
        candidates = metrics[registers >> 1] + first * signs[0] + second * signs[1]
        choices.append(candidates.argmax(axis=0))
        metrics = candidates.max(axis=0)
    state, bits = metrics.argmax(), []
    for choice in reversed(choices):
        bits.append(state & 1)
        state = registers[choice[state], state] >> 1
    return np.array(bits[::-1][wrap_steps:-wrap_steps], np.uint8)
