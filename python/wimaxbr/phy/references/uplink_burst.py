"""The references of gr-wimaxbr/phy/ofdm/header_burst.cc, for one burst.

Its cells are (tiles, 12), with the 4 pilots first. `signs` is (tiles, 20): the pilots, and then the
scrambler of the data's real and imaginary parts.
"""

import numpy as np

from wimaxbr.phy import fec

_PILOTS = 4


def tile_cells(payload: bytes, signs: np.ndarray) -> np.ndarray:
    """Successive coded bits go to successive tiles."""
    coded = fec.encode(np.unpackbits(np.frombuffer(payload, np.uint8)))
    rails = (0.5 - coded).reshape(-1, len(signs)).T * signs[:, _PILOTS:] * np.sqrt(2)
    return np.hstack([signs[:, :_PILOTS], rails[:, ::2] + 1j * rails[:, 1::2]])


def decode_tiles(received: np.ndarray, signs: np.ndarray) -> tuple[bytes, float]:
    """Each tile has one channel, from its pilots. Also gives the share of the energy explained."""
    received = np.where(np.isfinite(received), received, 0).astype(complex)
    channel = (received[:, :_PILOTS] * signs[:, :_PILOTS]).sum(axis=1, keepdims=True)
    soft = (received[:, _PILOTS:] * channel.conj()).view(float) * signs[:, _PILOTS:]
    payload = np.packbits(fec.decode_reference(soft.T.ravel())).tobytes()
    fitted = (received * tile_cells(payload, signs).conj()).sum(axis=1)
    energy = received.shape[1] * np.vdot(received, received).real
    return payload, float(np.vdot(fitted, fitted).real / energy)
