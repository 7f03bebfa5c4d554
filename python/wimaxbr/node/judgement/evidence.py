"""What the receiver noticed about one frame."""

from typing import Any, NamedTuple

# Why a frame is not valid. docs/damage.md explains each.
TIMING_JUMP = "timing_jump"
GAIN_STEP = "gain_step"
IQ_SLIP = "iq_slip"
NO_PREAMBLE = "no_preamble"
DROPOUT = "dropout"
NOT_FINITE = "not_finite"
UNEXPLAINED = "unexplained"
OVERLOAD = "overload"


class Evidence(NamedTuple):
    """Each default means that nothing was seen. Only `cause` makes the frame not valid.

    Since the frame before:
        jump_samples: how much later than due the preamble came.
        lost_frames: whole frames that are missing, by the base station's own count.
        gain_step_db: how much louder the preamble became.
        pairing: how I and Q are paired from here on, if that changed. See `pairing.Pairing`.
    In this frame:
        preamble_missing: it was not heard, though those around it were, on time.
        still_samples: the length of a run of samples that do not change.
        spur_hz: the frequency of a steady tone, from the cell's carrier.
        noise_power: on one carrier. It is given only now and then.
        leaks: the request symbol spills onto other carriers, as one that was cut does.
        no_code_fits: the request symbol is far over the noise, yet no code was found in it.
    """

    cause: str = ""
    jump_samples: float = 0.0
    lost_frames: int = 0
    gain_step_db: float = 0.0
    pairing: str = ""
    preamble_missing: bool = False
    still_samples: int = 0
    spur_hz: float = 0.0
    noise_power: float = 0.0
    leaks: bool = False
    no_code_fits: bool = False

    def noticed(self) -> dict[str, Any]:
        """The fields that are not at their default."""
        return {name: value for name, value in zip(self._fields, self, strict=True) if value}


NOTHING_SEEN = Evidence()
