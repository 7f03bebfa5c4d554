"""Detectors by name."""

import inspect
from collections.abc import Collection, Iterator
from typing import Any

from numpy.typing import ArrayLike

from wimaxbr.detect.amp.detector import AmpDetector
from wimaxbr.detect.amp_spread.detector import AmpSpreadDetector
from wimaxbr.detect.base import PHASE_MODES, Detector, Hints, check_codes
from wimaxbr.detect.cmud.decoder1_detector import CmudDecoder1
from wimaxbr.detect.cmud.detector import CmudDecoder2, CmudMatchedFilter
from wimaxbr.detect.correlator import CorrelatorDetector
from wimaxbr.detect.lasso import LassoDetector
from wimaxbr.detect.plug_ins import installed_plug_ins, load_plug_in
from wimaxbr.detect.tls.detector import TlsDetector
from wimaxbr.errors import InputError, check_choice
from wimaxbr.phy import Profile, br_positions

_DETECTORS: dict[str, type[Detector]] = {
    "amp": AmpDetector,
    "tls": TlsDetector,
    "cmud-d1": CmudDecoder1,
    "cmud-d2": CmudDecoder2,
    "cmud-mf": CmudMatchedFilter,
    "lasso": LassoDetector,
    "correlator": CorrelatorDetector,
    "amp-spread": AmpSpreadDetector,
}
DETECTOR_NAMES = tuple(_DETECTORS)


def detector_names() -> tuple[str, ...]:
    """`DETECTOR_NAMES`, and then the installed plug-ins. None of those is imported."""
    return tuple(dict.fromkeys([*DETECTOR_NAMES, *(each.name for each in installed_plug_ins())]))


class _Choices(Collection[str]):
    """`detector_names()`, which looks for plug-ins only when ours do not settle the question."""

    def __contains__(self, name: object) -> bool:
        return name in DETECTOR_NAMES or name in detector_names()

    def __iter__(self) -> Iterator[str]:
        return iter(detector_names())

    def __len__(self) -> int:
        return len(detector_names())


DETECTOR_CHOICES = _Choices()


def make_detector(
    name: str,
    codes: ArrayLike,
    phase: str = "locked",
    *,
    sigma_e: float | None = None,
    sigma_eta: float | None = None,
    sigma_noise: float | None = None,
    **options: Any,
) -> Detector:
    """A detector for the columns of `codes`, a matrix of +1 and -1.

    name: one of `detector_names()`.
    phase: "locked" if codes arrive near gain +1, "free" if each has its own unknown phase.
    sigma_e, sigma_eta, sigma_noise: hints of the channel estimate's error, the channel's change
        and the noise. They default to 0.1, sigma_e and 0.2. Only the paper's detectors use them.
    options: each detector's own, listed in docs/detectors.md.
    """
    known = _option_names(name)
    for option in options:
        if option not in known:
            offered = ", ".join(known) or "none"
            raise InputError(f"{name} has no option {option!r}; it has: {offered}")
    hints = Hints.with_defaults(sigma_e, sigma_eta, sigma_noise)
    if name in _DETECTORS:
        return _DETECTORS[name](codes, phase, hints, **options)
    plug_in, kind = load_plug_in(name)
    codes, phase = check_codes(codes), check_choice("the phase mode", phase, PHASE_MODES)
    try:
        detector = kind(codes, phase, hints, **options)
        if not hasattr(detector, "_shape"):
            raise TypeError("its __init__ does not call super().__init__(codes, phase, hints)")
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{plug_in} cannot be made: {type(error).__name__}: {error}; check its options, or "
            "mend that package"
        ) from error
    detector.plug_in = str(plug_in)
    return detector


def carrier_options(name: str, profile: Profile) -> dict[str, Any]:
    """The options that tell a detector where the request carriers lie, if it wants to know."""
    known = {"carriers": br_positions(profile), "fft_size": profile.fft_size}
    return {option: known[option] for option in _option_names(name) if option in known}


def _option_names(name: str) -> list[str]:
    check_choice("the detector", name, DETECTOR_CHOICES)
    kind = _DETECTORS.get(name) or load_plug_in(name)[1]
    parameters = inspect.signature(kind).parameters.values()
    return [entry.name for entry in parameters if entry.kind is entry.KEYWORD_ONLY]
