"""The standard's rate-1/2 tail-biting convolutional code (171, 133 octal).

Bits and soft values lie along the last axis. A positive soft value stands for bit 0.
"""

import numpy as np

from wimaxbr import _phy_kernels  # type: ignore[attr-defined]

_TAPS = ((0, 1, 2, 3, 6), (0, 2, 3, 5, 6))
_MEMORY = 6
_BIT_WEIGHTS = 1 << np.arange(_MEMORY + 1)
# The two coded bits for each content of the register. Its bit k is the input of k steps ago.
_OUTPUTS = np.array(
    [
        [sum(register >> tap for tap in taps) & 1 for taps in _TAPS]
        for register in range(2 << _MEMORY)
    ],
    np.uint8,
)
# A tail-biting block has no known state, so the decoder runs this far round either end.
WRAP_STEPS = 40


def encode(bits: np.ndarray) -> np.ndarray:
    """Two coded bits for each bit, of which there are at least six."""
    wrapped = np.concatenate([bits[..., -_MEMORY:], bits], axis=-1)
    # Sliding over all the rows at once is safe, as each brings its own history along.
    registers = np.convolve(wrapped.ravel(), _BIT_WEIGHTS)[: wrapped.size].reshape(wrapped.shape)
    return _OUTPUTS.take(registers[..., _MEMORY:], axis=0).reshape(*bits.shape[:-1], -1)


def decode(soft: np.ndarray) -> np.ndarray:
    """The most likely bits of each row of float32 soft values."""
    return _phy_kernels.viterbi(soft, WRAP_STEPS)


def decode_reference(soft: np.ndarray) -> np.ndarray:
    """What the kernel computes for one row."""
    levels = soft * np.float32(_phy_kernels.MEAN_SOFT_LEVEL / np.abs(soft).mean())
    pairs = np.clip(levels, -127, 127).astype(int).reshape(-1, 2)
    steps = np.arange(-WRAP_STEPS, len(pairs) + WRAP_STEPS) % len(pairs)
    states = np.arange(2**_MEMORY)
    registers = np.stack([states, states + len(states)])  # By the oldest bit, which drops out.
    signs = 1 - 2 * _OUTPUTS[registers].astype(int)
    metrics, choices = np.zeros(len(states), int), []
    for pair in pairs[steps]:
        candidates = metrics[registers >> 1] + signs @ pair
        choices.append(candidates.argmax(axis=0))
        metrics = candidates.max(axis=0)
    state, bits = metrics.argmax(), []
    for choice in reversed(choices):
        bits.append(state & 1)
        state = registers[choice[state], state] >> 1
    return np.array(bits[::-1][WRAP_STEPS:-WRAP_STEPS], np.uint8)
