"""Predicts what steady tones add to the request symbol, from the empty symbols after it.

Nobody sends on the request carriers in the next N symbols. There, tones r = 1 .. R give carrier l

    Y[n, l] = sum over r of z_r^n s[r, l],    n = 1 .. N,

where z_r is the turn of a tone in one symbol, and s is its spectrum. The strong left singular
vectors U of Y span the z_r^n, so the z_r are the eigenvalues of the matrix that takes U's first
N - 1 rows to its last (ESPRIT). Least squares then gives s, and n = 0 is the request symbol. No
code takes part in this, so the error is that of the noise alone, however many stations send.
"""

import math

import numpy as np

# Derived: five symbols of noise pass this mean power on one carrier in 1000.
_CARRIER_OVER_NOISE = 3.0
# Chosen: a tone's squared singular value is this many times the largest that noise gives.
_TONE_OVER_NOISE = 2.0
# Chosen: what is under this share of the strongest tone is taken for its phase noise.
_LEAST_SHARE = 1e-4
# Chosen: a steady tone's size changes by less than this in a symbol.
_MOST_GROWTH = 0.15
# Chosen: the request symbol lacks the tones if it falls short by so many standard errors.
_STANDARD_ERRORS = 3.0


def steady_tones(requests: np.ndarray, after: np.ndarray, noise_power: float) -> np.ndarray | None:
    """The tones' part of `requests` (L,), from `after` (N, L). None if there are none."""
    count = len(after)
    hit = np.flatnonzero((np.abs(after) ** 2).mean(axis=0) > _CARRIER_OVER_NOISE * noise_power)
    if not len(hit):
        return None
    vectors, values, _ = np.linalg.svd(after[:, hit], full_matrices=False)
    of_noise = noise_power * (math.sqrt(count) + math.sqrt(len(hit))) ** 2
    is_tone = values**2 > max(_TONE_OVER_NOISE * of_noise, _LEAST_SHARE * values[0] ** 2)
    span = vectors[:, is_tone][:, : count - 1]
    if not span.size:
        return None
    turns = np.linalg.eigvals(np.linalg.lstsq(span[:-1], span[1:], rcond=None)[0])
    turns = turns[np.abs(np.abs(turns) - 1) < _MOST_GROWTH]
    if not len(turns):
        return None
    powers = (turns / np.abs(turns)) ** np.arange(1, count + 1)[:, None]
    tones = np.zeros_like(requests)
    tones[hit] = np.linalg.lstsq(powers, after[:, hit], rcond=None)[0].sum(axis=0)

    # They may have begun only after the request symbol.
    energy, present = np.vdot(tones, tones).real, np.vdot(tones, requests).real
    error = math.sqrt(energy * float(np.median(np.abs(requests) ** 2)) / math.log(4))
    return None if present < min(energy / 2, energy - _STANDARD_ERRORS * error) else tones
