"""The references of gr-wimaxbr/phy/ofdm/channel_estimate.cc. phy/channel_estimate.py has the model.

`inverses` turn what is received on the `pilots` into the channel there.
"""

import numpy as np

from wimaxbr.phy.delay import radians_per_sample


def survey_preamble(
    spectrum: np.ndarray,
    pilots: np.ndarray,
    inverses: np.ndarray,
    taper: np.ndarray,
    earliest_samples: int,
    delays: int,
) -> tuple[float, float, np.ndarray]:
    """The power of the channel and of the empty carriers, and its size at each whole delay."""
    response, dc = spectrum[pilots] * inverses, len(spectrum) // 2
    comb = np.zeros(len(spectrum), complex)
    comb[pilots] = response
    # A tooth on DC is not sent. The hole would smear the profile, so its neighbours stand in.
    comb[dc] = response[abs(pilots - dc) == 3].sum() / 2
    profile = np.fft.ifft(comb * taper, norm="forward")[earliest_samples + np.arange(delays)]
    gaps = spectrum[np.add.outer([1, 2], pilots)]
    return np.mean(np.abs(response) ** 2), np.mean(np.abs(gaps) ** 2), np.abs(profile)


def smooth_channel(
    spectrum: np.ndarray,
    pilots: np.ndarray,
    inverses: np.ndarray,
    eigenvalues: np.ndarray,
    analysis: np.ndarray,
    synthesis: np.ndarray,
    centre_samples: float,
    noise_share: float,
) -> tuple[np.ndarray, float, float]:
    """The Wiener estimate, the sum of its eigenvectors' gains, and its energy on the pilots."""
    ramp = np.exp(-1j * centre_samples * radians_per_sample(len(spectrum)))
    gains = eigenvalues / (eigenvalues + noise_share)
    coefficients = gains * (((spectrum / ramp)[pilots] * inverses) @ analysis)
    return (coefficients @ synthesis) * ramp, gains.sum(), np.sum(np.abs(coefficients) ** 2)
