"""The detector blocks. All have the same ports, so one can take another's place."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio.gr.gateway import py_io_signature

from wimaxbr.blocks.guards.profiles import CODE_FIELDS
from wimaxbr.blocks.runtime.frame_block import FrameBlock, FrameTags, carriers, checked_profile
from wimaxbr.blocks.runtime.pmt_values import has_listeners, to_pmt
from wimaxbr.detect.base import DEFAULT_THRESHOLD, Detection
from wimaxbr.detect.cmud.detector import DEFAULT_RULE
from wimaxbr.detect.tls.detector import DEFAULT_MAX_ITERATIONS, DEFAULT_NU
from wimaxbr.errors import check_choice
from wimaxbr.node import CalibratedDetector
from wimaxbr.node.base_station.judged_detector import JudgedDetector
from wimaxbr.node.judgement.evidence import NOTHING_SEEN, Evidence
from wimaxbr.phy import Profile
from wimaxbr.phy.codes import CODE_LENGTH

_DETECTIONS = pmt.intern("detections")
_SMALLEST_GAIN = 1e-6  # The scheduler takes every code whose gain is not zero.


class code_detector(FrameBlock):
    """Request carriers in, at any level. Out: each code's gain, which is 0 if it was not detected.

    The `detections` port has a dictionary for each frame. `on_detection`, if set, is called with
    the same in the block's thread, and `on_invalid` with the number and the cause of each frame
    that is not valid. `options` go to `make_detector`.
    """

    _profile_fields = CODE_FIELDS

    def __init__(
        self,
        profile: Profile | None = None,
        detector: str = "amp",
        phase: str = "free",
        **options: Any,
    ) -> None:
        self._profile = profile = checked_profile(profile)
        gains = py_io_signature(0, 1, [carriers(profile.br_code_count)])
        super().__init__([carriers(CODE_LENGTH)], gains)
        self._detector = CalibratedDetector(profile, detector, phase, **options)
        self._judged = JudgedDetector(self._detector)
        self.on_detection: Callable[[dict[str, Any]], None] | None = None
        self.on_invalid: Callable[[int, str], None] | None = None
        self.message_port_register_out(_DETECTIONS)

    def set_detector(self, detector: str, phase: str = "free", **options: Any) -> None:
        self._detector.select(detector, phase, **options)

    def _process(self, tags: FrameTags, out: np.ndarray, *items: np.ndarray) -> None:
        frame, frame_start, noticed = map(tags.get, ("frame", "frame_start", "evidence"))
        evidence = Evidence(**noticed) if noticed else NOTHING_SEEN
        found = self.detect(
            items[0], tags.offset if frame is None else frame, frame_start, evidence
        )
        out[:] = 0
        out[found.codes] = np.where(found.gain == 0, _SMALLEST_GAIN, found.gain)

    def detect(
        self, chips: np.ndarray, frame: int, frame_start: int | None, evidence: Evidence
    ) -> Detection:
        """One frame, with its messages and callbacks."""
        detection, evidence = self._judged(chips, evidence)
        if evidence.cause and self.on_invalid is not None:
            self.on_invalid(frame, evidence.cause)
        publish = has_listeners(self, _DETECTIONS)
        if not publish and self.on_detection is None:
            return detection
        record = {
            "type": "detection",
            "frame": frame,
            "frame_start": frame_start,
            "valid": detection.valid,
            "cause": evidence.cause or None,
            "evidence": evidence.noticed() if any(evidence) else None,
            "codes": detection.codes,
            "confidence": detection.confidence,
            "gain": detection.gain,
            "sigma_noise": detection.sigma_noise,
            "level": self._judged.level,
            "delay_samples": self._detector.delay_samples,
        }
        if publish:
            self.message_port_pub(_DETECTIONS, to_pmt(record))
        if self.on_detection is not None:
            self.on_detection(record)
        return detection


class amp_detector(code_detector):
    """Approximate message passing. It needs no hints."""

    def __init__(self, profile: Profile | None = None, phase: str = "free") -> None:
        super().__init__(profile, "amp", phase)


class tls_detector(code_detector):
    """The paper's lp-constrained total least squares, with the options of `make_detector`."""

    def __init__(
        self,
        profile: Profile | None = None,
        phase: str = "free",
        *,
        sigma_e: float | None = None,
        sigma_eta: float | None = None,
        sigma_noise: float | None = None,
        xi: float | None = None,
        nu: float = DEFAULT_NU,
        threshold: float = DEFAULT_THRESHOLD,
        max_iterations: int = DEFAULT_MAX_ITERATIONS,
        backend: str | None = None,
    ) -> None:
        super().__init__(
            profile,
            "tls",
            phase,
            sigma_e=sigma_e,
            sigma_eta=sigma_eta,
            sigma_noise=sigma_noise,
            xi=xi,
            nu=nu,
            threshold=threshold,
            max_iterations=max_iterations,
            backend=backend,
        )


class cmud_detector(code_detector):
    """The paper's correlation detector, with the options of `make_detector`.

    `decoder` names the decoder matrix: `d1`, `d2` or `mf` (the matched filter).
    """

    def __init__(
        self,
        profile: Profile | None = None,
        phase: str = "free",
        decoder: str = "d2",
        *,
        sigma_e: float | None = None,
        sigma_eta: float | None = None,
        sigma_noise: float | None = None,
        rule: str = DEFAULT_RULE,
        kappa: float = DEFAULT_THRESHOLD,
        background: bool | None = None,
        backend: str | None = None,
    ) -> None:
        name = "cmud-" + check_choice("the decoder matrix", decoder, ("d1", "d2", "mf"))
        only_d1 = {} if background is None else {"background": background}
        super().__init__(
            profile,
            name,
            phase,
            sigma_e=sigma_e,
            sigma_eta=sigma_eta,
            sigma_noise=sigma_noise,
            rule=rule,
            kappa=kappa,
            backend=backend,
            **only_d1,
        )
