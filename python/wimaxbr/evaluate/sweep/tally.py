"""Counts of detection errors, and the rates and confidence intervals that follow."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, gammaincinv

from wimaxbr.detect import Detection

CONFIDENCE_EDGES = (0.0, 0.7, 0.9, 0.99, 0.999, 1.0)
_NO_BINS = (0.0,) * (len(CONFIDENCE_EDGES) - 1)


class Rate(NamedTuple):
    value: float
    low: float
    high: float


def proportion(events: float, trials: float, level: float = 0.95) -> Rate:
    """With the Clopper-Pearson interval."""
    tail = (1 - level) / 2
    low = betaincinv(events, trials - events + 1, tail) if events else 0
    high = betaincinv(events + 1, trials - events, 1 - tail) if events < trials else 1
    return Rate(events / max(trials, 1), float(low), float(high))


def _clustered_rate(events: int, squares: int, exposure: int) -> Rate:
    """Errors come many to a symbol, so this is a Poisson interval on clusters of typical size."""
    cluster = squares / events if events else 1
    low = gammaincinv(events / cluster, 0.025) if events else 0
    high = gammaincinv(events / cluster + 1, 0.975)
    return Rate(
        events / exposure, float(low) * cluster / exposure, float(high) * cluster / exposure
    )


@dataclass(frozen=True)
class Tally:
    """`errors` counts symbols whose detected set is wrong in any way. The last three fields are
    by bin of confidence: the codes reported, their summed confidence, and how many were sent.
    """

    draws: int = 0
    errors: int = 0
    sent: int = 0
    missed: int = 0
    false: int = 0
    missed_squares: int = 0
    false_squares: int = 0
    reported: Sequence[float] = _NO_BINS
    claimed: Sequence[float] = _NO_BINS
    right: Sequence[float] = _NO_BINS

    @classmethod
    def of(cls, outcomes: Sequence[tuple[Detection, np.ndarray]]) -> "Tally":
        """From detections, each with the codes that were sent."""
        hits = [(found.codes[:, None] == sent).any(axis=1) for found, sent in outcomes]
        sent = np.array([len(codes) for _, codes in outcomes])
        right = np.array([hit.sum() for hit in hits])
        missed, false = sent - right, np.array([len(hit) for hit in hits]) - right
        confidence = np.concatenate([found.confidence for found, _ in outcomes])
        bins = np.digitize(confidence, CONFIDENCE_EDGES[1:-1])
        reported, claimed, correct = (
            np.bincount(bins, weights, len(_NO_BINS)).tolist()
            for weights in (None, confidence, np.concatenate(hits))
        )
        return cls(
            len(outcomes),
            int(np.count_nonzero(missed + false)),
            int(sent.sum()),
            int(missed.sum()),
            int(false.sum()),
            int(missed @ missed),
            int(false @ false),
            reported,
            claimed,
            correct,
        )

    def __add__(self, other: "Tally") -> "Tally":
        pairs = zip(dataclasses.astuple(self), dataclasses.astuple(other), strict=True)
        return Tally(*(np.add(mine, theirs).tolist() for mine, theirs in pairs))

    @property
    def pe(self) -> Rate:
        return proportion(self.errors, self.draws)

    @property
    def miss_rate(self) -> Rate:
        """The share of the codes sent that were not reported."""
        rate = _clustered_rate(self.missed, self.missed_squares, max(self.sent, 1))
        return rate._replace(high=min(rate.high, 1.0))

    @property
    def false_rate(self) -> Rate:
        """False codes a symbol."""
        return _clustered_rate(self.false, self.false_squares, max(self.draws, 1))
