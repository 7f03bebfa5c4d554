"""What every detector shares: its result, and the checks on its input."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr._phy_kernels import moments
from wimaxbr.detect.batch import Detections, FoundMany
from wimaxbr.errors import InputError, RunError, check_choice, check_number
from wimaxbr.phy.codes import MAX_CODES

PHASE_MODES = ("locked", "free")
MAX_CODE_LENGTH = 1024
# The range of carrier amplitudes in which single precision can look for codes of amplitude 1.
_FAINTEST = 1e-4
_LOUDEST = 1e5
# The hints that are assumed if none is given: one of the paper's cases.
_DEFAULT_SIGMA_E, _DEFAULT_SIGMA_NOISE = 0.1, 0.2
# Halfway between a code that is idle and one that is sent.
DEFAULT_THRESHOLD = 0.5
# A batch is taken in turns of so many symbols. Ctrl-C is heard between them.
_TURN_SYMBOLS = 512


class Found(NamedTuple):
    """What `Detector._detect` returns: the fields of a `Detection`. A plain tuple will do."""

    codes: np.ndarray
    confidence: np.ndarray
    gain: np.ndarray
    sigma_noise: float


@dataclass(frozen=True, eq=False)
class Detection:
    """The codes found in one symbol.

    codes: sorted column indices of the code matrix.
    confidence: from 0 to 1 for each code; a probability from `amp`, a score from the others.
    gain: the complex amplitude of each code.
    sigma_noise: the rms per carrier of what the codes leave unexplained, mismatch included.
    valid: False if the symbol held NaN or infinity.
    """

    codes: np.ndarray
    confidence: np.ndarray
    gain: np.ndarray
    sigma_noise: float
    valid: bool = True


@dataclass(frozen=True)
class Hints:
    """The errors that a detector should expect, each as an rms against a code of amplitude 1.

    sigma_e: of a station's channel estimate.
    sigma_eta: of the channel's change between that estimate and the request.
    sigma_noise: of the noise on one carrier at the base station.
    given: False if all three are the defaults.
    """

    sigma_e: float
    sigma_eta: float
    sigma_noise: float
    given: bool

    @classmethod
    def with_defaults(
        cls, sigma_e: float | None, sigma_eta: float | None, sigma_noise: float | None
    ) -> "Hints":
        given = any(hint is not None for hint in (sigma_e, sigma_eta, sigma_noise))
        sigma_e = check_number("sigma_e", _DEFAULT_SIGMA_E if sigma_e is None else sigma_e, 0, 10)
        sigma_noise = _DEFAULT_SIGMA_NOISE if sigma_noise is None else sigma_noise
        return cls(
            sigma_e,
            check_number("sigma_eta", sigma_e if sigma_eta is None else sigma_eta, 0, 10),
            check_number("sigma_noise", sigma_noise, 0, 1000),
            given,
        )


def check_codes(codes: ArrayLike) -> np.ndarray:
    """A read-only copy of a code matrix."""
    matrix = _as_numbers("the code matrix", codes)
    rows, columns = matrix.shape if matrix.ndim == 2 else (0, 0)
    if not (2 <= rows <= MAX_CODE_LENGTH and 1 <= columns <= MAX_CODES):
        raise InputError(
            f"the code matrix has shape {matrix.shape}; give one code a column, with 2 to "
            f"{MAX_CODE_LENGTH} rows and 1 to {MAX_CODES} columns"
        )
    if not np.all((matrix == 1) | (matrix == -1)):
        raise InputError("the code matrix has entries other than +1 and -1; map bit b to 1 - 2b")
    matrix = np.array(matrix.real, dtype=float, order="C")
    matrix.flags.writeable = False
    return matrix


def _as_numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from None
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} has type {array.dtype}; give real or complex numbers")
    return array


def no_codes(sigma_noise: float, valid: bool = True) -> Detection:
    return Detection(np.zeros(0, np.int64), np.zeros(0), np.zeros(0, complex), sigma_noise, valid)


def above_threshold(codes: np.ndarray, y: np.ndarray, gain: np.ndarray, threshold: float) -> Found:
    """The codes whose estimated gain (real if locked, complex if free) passes a threshold."""
    strength = np.abs(gain) if np.iscomplexobj(gain) else gain
    found = np.flatnonzero(strength > threshold)
    residual = y - codes[:, found] @ gain[found]
    sigma_noise = math.sqrt(np.vdot(residual, residual).real / len(y))
    return Found(found, np.minimum(strength[found], 1.0), gain[found].astype(complex), sigma_noise)


def _checked_found(result: Any, code_count: int) -> Found:
    """A plug-in's result, with its codes sorted."""
    codes, confidence, gain, sigma_noise = result
    codes = np.asarray(codes)
    confidence, gain = np.asarray(confidence, float), np.asarray(gain, complex)
    if codes.ndim != 1 or not codes.shape == confidence.shape == gain.shape:
        raise ValueError("its codes, confidence and gain must be vectors of one length")
    unique, order = np.unique(codes, return_index=True)
    in_range = not len(codes) or (
        codes.dtype.kind in "iu" and 0 <= unique[0] <= unique[-1] < code_count
    )
    if not in_range or len(unique) < len(codes):
        raise ValueError(f"its codes must be different whole numbers from 0 to {code_count - 1}")
    if not (
        np.isfinite(gain).all() and np.isfinite(confidence).all() and math.isfinite(sigma_noise)
    ):
        raise ValueError("its confidence, gain and sigma_noise must be finite")
    return Found(unique.astype(np.int64), confidence[order], gain[order], float(sigma_noise))


class Detector(ABC):
    """Finds the codes in one symbol: ``detector(y)``. Make one with `make_detector`.

    The result depends on `y` alone, and several threads may call one detector at once.
    A subclass defines `_detect`, which may use `codes`, `phase` and `_hints`.
    """

    # `make_detector` names a plug-in here. Its results are then checked, and its failures named.
    plug_in: str | None = None

    def __init__(self, codes: ArrayLike, phase: str, hints: Hints) -> None:
        self.codes = check_codes(codes)
        self.phase = check_choice("the phase mode", phase, PHASE_MODES)
        self._hints = hints
        self._locked = phase == "locked"
        self._shape = self.codes.shape[:1]

    def __call__(self, y: ArrayLike) -> Detection:
        """`y` has one value per carrier, scaled so that one code has amplitude 1."""
        symbol = _as_numbers("the symbol", y)
        if symbol.shape != self._shape:
            raise InputError(
                f"the symbol has shape {symbol.shape}; give a vector of {self._shape[0]} values, "
                "one for each row of the code matrix"
            )
        symbol = np.ascontiguousarray(symbol, dtype=complex)
        if _FAINTEST**2 < moments(symbol)[0] < _LOUDEST**2:
            return Detection(*self._guarded(symbol))
        if not np.isfinite(symbol).all():
            return no_codes(0.0, valid=False)
        peak = float(np.abs(symbol.view(float)).max())
        if peak == 0:
            return no_codes(0.0)
        return self._detect_out_of_range((symbol.view(float) / peak).view(complex), peak)

    def detect_many(self, symbols: ArrayLike) -> Detections:
        """What a call on each row of `symbols` gives. The kernels take them without the GIL."""
        batch = _as_numbers("the batch", symbols)
        if batch.shape[1:] != self._shape:
            raise InputError(
                f"the batch has shape {batch.shape}; give one symbol a row, with "
                f"{self._shape[0]} columns"
            )
        valid, parts = np.ones(len(batch), bool), []
        for first in range(0, len(batch), _TURN_SYMBOLS):
            turn = np.ascontiguousarray(batch[first : first + _TURN_SYMBOLS], dtype=complex)
            energy = np.einsum("ij,ij->i", turn.view(float), turn.view(float))
            is_usual = (energy > _FAINTEST**2) & (energy < _LOUDEST**2)
            if is_usual.any():
                found = self._detect_many(turn if is_usual.all() else turn[is_usual])
                parts.append((first + np.flatnonzero(is_usual), found))
            for row in first + np.flatnonzero(~is_usual):
                one = self(batch[row])
                valid[row] = one.valid
                found = FoundMany(one.codes, one.confidence, one.gain, np.array([one.sigma_noise]))
                parts.append((np.array([row]), found))
        return Detections(self.codes.shape[1], valid, parts)

    def _detect_many(self, symbols: np.ndarray) -> FoundMany:
        """At least one row, each as `_detect` takes it."""
        codes, confidence, gain, sigma_noise = zip(*map(self._guarded, symbols), strict=True)
        first_places = np.arange(len(symbols)) * self.codes.shape[1]
        places = np.repeat(first_places, list(map(len, codes))) + np.concatenate(codes).astype(int)
        return FoundMany(
            places, np.concatenate(confidence), np.concatenate(gain), np.array(sigma_noise)
        )

    def _guarded(self, y: np.ndarray) -> Found:
        if self.plug_in is None:
            return self._detect(y)
        try:
            return _checked_found(self._detect(y), self.codes.shape[1])
        except (Exception, SystemExit) as error:
            raise RunError(
                f"{self.plug_in} failed on a symbol: {type(error).__name__}: {error}; mend that "
                "package, or use another detector"
            ) from error

    def _detect_out_of_range(self, shape: np.ndarray, peak: float) -> Detection:
        """For the very faint or very loud symbol `shape * peak`."""
        size = np.abs(shape)
        if peak < 1 or float(np.median(size)) * peak > _LOUDEST / len(size):
            return no_codes(min(float(np.sqrt(np.mean(size**2))), 1.0) * peak)
        # A few carriers are swamped. The rest may still hold codes.
        return Detection(*self._guarded(np.where(size > _LOUDEST / peak, 0, shape) * peak))

    def _usable(self, y: np.ndarray) -> np.ndarray:
        """What the paper's detectors look at. With locked phase, Im y holds only noise."""
        return y.real if self._locked else y

    @abstractmethod
    def _detect(self, y: np.ndarray) -> Found:
        """`y` is finite, contiguous and complex128."""
