"""Decodes each control burst with the channel estimate of its own frame."""

import numpy as np

from wimaxbr.phy.control_burst import decode_control
from wimaxbr.phy.profile import Profile


class ControlDecoder:
    """The control symbols come with the next frame's preamble, so this keeps the last estimate."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._cfr: np.ndarray | None = None

    def __call__(self, cfr: np.ndarray, control: np.ndarray) -> bytes | None:
        previous, self._cfr = self._cfr, cfr.copy() if cfr.any() else None
        return None if previous is None else decode_control(self._profile, control, previous)
