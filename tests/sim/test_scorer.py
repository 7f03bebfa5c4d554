from wimaxbr.mac import Outcome
from wimaxbr.sim.scorer import Scorer
from wimaxbr.sim.truth import FrameTruth


def truth(frame, codes, scored=True, outcomes=()):
    return FrameTruth(frame, scored, 3, 3, len(codes), codes, 1, 0, 0, outcomes)


def test_missed_false_and_collided_codes_are_counted_over_all_sources():
    scorer = Scorer()
    scorer.add_truth(truth(6, (9,), scored=False))
    scorer.add_truth(truth(7, (1, 2)))
    scorer.add_truth(truth(7, (2, 3)))
    assert scorer.score(6, [5]) is None
    record = scorer.score(7, [2, 3, 4, 5])
    assert (record["frame"], record["missed_codes"], record["false_codes"]) == (0, [1], [4, 5])
    summary = scorer.summary()
    counts = [
        summary[name] for name in ("frames", "sent", "missed", "false", "collisions", "deferred")
    ]
    assert counts == [1, 3, 1, 2, 2, 2]


def test_delay_percentiles():
    outcomes = [Outcome(n, "granted", 6, 6, n, 1) for n in range(1, 101)]
    scorer = Scorer()
    scorer.add_truth(truth(0, (), outcomes=(*outcomes, Outcome(0, "unanswered", 6, 0, 999, 16))))
    scorer.score(0, [])
    assert scorer.summary()["delay_ms"] == {"p50": 250, "p95": 475, "p99": 495, "max": 500}
    assert scorer.summary()["success_rate"] == 100 / 101
