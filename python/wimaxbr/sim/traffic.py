"""When simulated stations ask for bandwidth."""

import numpy as np

from wimaxbr.errors import check_choice, check_number
from wimaxbr.node import SubscriberMac
from wimaxbr.phy.profile import FRAMES_PER_SECOND

TRAFFIC_MODELS = ("poisson", "saturated", "burst", "none")
DEFAULT_RATE_HZ = 5.0  # Chosen: 40 stations then make one request a frame between them.
_BYTE_COUNTS = (20, 1500)


class Traffic:
    """`poisson`: `rate_hz` requests a second. `saturated`: a code in every frame, with no backoff.

    `burst`: one request, in the first frame.
    """

    def __init__(self, model: str, rate_hz: float, rng: np.random.Generator) -> None:
        self._model = check_choice("the traffic model", model, TRAFFIC_MODELS)
        self._mean = check_number("the request rate in Hz", rate_hz, 0, 1000) / FRAMES_PER_SECOND
        self._rng = rng
        self._first_frame = True

    def offer(self, mac: SubscriberMac) -> int:
        """Makes one frame's requests, and counts them."""
        saturated = self._model == "saturated"
        if self._model == "poisson":
            count = int(self._rng.poisson(self._mean))
        else:
            count = int(saturated or (self._model == "burst" and self._first_frame))
        self._first_frame = False
        for _ in range(count):
            mac.request(int(self._rng.integers(*_BYTE_COUNTS, endpoint=True)), single_try=saturated)
        return count
