"""The time that detectors take per symbol, beside scikit-learn's Lasso on the same load."""

import contextlib
import gc
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
from threadpoolctl import threadpool_limits

from wimaxbr.detect import DETECTOR_NAMES, PHASE_MODES, Detector
from wimaxbr.detect.lasso import LassoDetector
from wimaxbr.evaluate.sweep.point import Point
from wimaxbr.evaluate.sweep.tally import Tally

# The contenders take turns, so that a change in the machine's speed affects all.
_TURN_SYMBOLS = 50


def speed_cases(seed: int, only: str | None = None) -> list[Point]:
    """Every detector at 20 users; then `amp` at full load, overloaded, and by number of codes.

    Last come the ITU channels: 40 stations that pre-equalise, and 16 that send flat.
    """
    base = Point(users=20, seed=seed)
    if only is not None:
        return [replace(base, detector=only, phase=phase) for phase in PHASE_MODES]
    quiet = replace(base, sigma_e=0.01, sigma_noise=0.01)
    itu = replace(
        base, model="itu", phase="free", sigma_e=None, speed_m_per_s=0.5, preamble_snr_db=30
    )
    return [
        *(
            replace(base, detector=name, phase=phase)
            for phase in PHASE_MODES
            for name in DETECTOR_NAMES
        ),
        replace(quiet, users=120),
        replace(quiet, users=80, phase="free"),
        *(replace(base, users=200, phase=phase) for phase in PHASE_MODES),
        *(replace(base, codes=count) for count in (64, 128, 512, 1024)),
        replace(itu, detector="amp", pre_equaliser="regularised", users=40),
        replace(itu, detector="amp-spread", pre_equaliser="regularised", users=40),
        replace(itu, detector="amp-spread", pre_equaliser="none", users=16),
    ]


def _peer_calls(point: Point, count: int) -> list[Callable[[], object]]:
    """scikit-learn at its fastest: x >= 0, a stored Gram matrix, no checks, the penalty given.

    It has no complex form, so it always gets the locked symbols.
    """
    from sklearn.linear_model import Lasso

    locked = replace(point, detector="lasso", phase="locked")
    ours = cast(LassoDetector, locked.make_detector())
    codes = np.asfortranarray(ours.codes)
    model = Lasso(fit_intercept=False, precompute=codes.T @ codes, copy_X=False, positive=True)

    def call_for(y: np.ndarray) -> Callable[[], object]:
        alpha, real = ours.penalty(y) / len(y), y.real.copy()

        def call() -> object:
            model.alpha = alpha
            return model.fit(codes, real, check_input=False)

        return call

    return [call_for(y) for y, _ in locked.symbols(0, count)]


@contextlib.contextmanager
def _quiet_conditions(with_peer: bool) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if with_peer:
            import sklearn

            checks = {"assume_finite", "skip_parameter_validation"} & set(sklearn.get_config())
            stack.enter_context(sklearn.config_context(**dict.fromkeys(checks, True)))
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("ignore")  # Overloaded, it may not converge.
        stack.enter_context(threadpool_limits(1))
        gc.disable()
        stack.callback(gc.enable)
        yield


def _times_us(calls: Sequence[Callable[[], object]]) -> list[float]:
    """Thread CPU time, which leaves out the time given to other programs."""
    times = []
    for call in calls:
        start = time.thread_time_ns()
        call()
        times.append((time.thread_time_ns() - start) / 1000)
    return times


def _two_threads_us(detector: Detector, batch: np.ndarray) -> float:
    """The time by the clock, in which two threads take half of the batch each."""
    with ThreadPoolExecutor(2) as pool:
        start = time.perf_counter_ns()
        list(pool.map(detector.detect_many, np.array_split(batch, 2)))
        return (time.perf_counter_ns() - start) / 1000


def measure_speed(point: Point, count: int, with_peer: bool) -> dict[str, Any]:
    detector = point.make_detector()
    symbols = list(point.symbols(0, count))
    # This pass also makes the decoders, which are cached.
    tally = Tally.of([(detector(y), sent) for y, sent in symbols])
    calls: list[Any] = [lambda y=y: detector(y) for y, _ in symbols]
    peer_calls = _peer_calls(point, count) if with_peer else []
    batch = np.array([y for y, _ in symbols])
    ours, batched, peer = [], [], []
    with _quiet_conditions(with_peer):
        for start in range(0, count, _TURN_SYMBOLS):
            ours += _times_us(calls[start : start + _TURN_SYMBOLS])
            turn = batch[start : start + _TURN_SYMBOLS]
            batched += _times_us([partial(detector.detect_many, turn)])
            peer += _times_us(peer_calls[start : start + _TURN_SYMBOLS])
        two_threads_us = _two_threads_us(detector, batch)
    median, p99, worst = np.percentile(ours, [50, 99, 100]).tolist()
    peer_median = float(np.median(peer)) if peer else None
    settings = (
        "detector",
        "phase",
        "codes",
        "users",
        "sigma_e",
        "sigma_noise",
        "model",
        "pre_equaliser",
    )
    return {
        **{name: getattr(point, name) for name in settings},
        "pe": tally.pe.value,
        "median_us": median,
        "p99_us": p99,
        "worst_us": worst,
        "peer_median_us": peer_median,
        "speedup": peer_median and peer_median / median,
        "mean_us": sum(ours) / count,
        "batch_us": sum(batched) / count,
        "two_threads_us": two_threads_us / count,
        "peer_mean_us": sum(peer) / count if peer else None,
    }
