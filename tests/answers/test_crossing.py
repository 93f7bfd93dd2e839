"""The search's statistics, on simulated curves whose crossings are known."""

import math

import pytest

from fastpqnd._answers.crossing import Question, end_of_batch
from tests.answers.simulated_curves import Curve, coded, dip, slow_fall, waterfall

BLOCKS = {"frame_bits": 1, "burstiness": 0}


def frames_of(points):
    return sum(point.frames for point in points.values())


@pytest.mark.parametrize(
    ("curve", "question"),
    [
        (Curve(waterfall), Question(1e-3, (0, 40))),
        (Curve(slow_fall, 256, 1.2), Question(1e-3, (0, 40), tolerance_db=1)),
        (Curve(coded, **BLOCKS), Question(0.1, (0, 40))),
        (Curve(dip(7, 1.2)), Question(1e-3, (0, 40))),
        (Curve(lambda snr_db: 0.1 * (snr_db < 3.3)), Question(1e-2, (0.7, 9.1))),
    ],
    ids=["waterfall", "shallow and bursty", "blocks", "dip", "cliff"],
)
def test_the_interval_holds_the_first_crossing(curve, question):
    truth = curve.crossing(question.target)
    answers = [curve.answer(question, seed)[0] for seed in range(100)]
    for each in answers:
        assert each.outcome == "found" and each.snr_low <= each.snr_db <= each.snr_high
        assert each.snr_high - each.snr_low <= question.tolerance_db
    assert sum(each.snr_low <= truth <= each.snr_high for each in answers) >= 90


def test_a_nearly_flat_curve_is_not_found_by_chance():
    curve = Curve(lambda snr_db: 1e-2 * math.exp(-0.01 * (snr_db - 5)), frame_bits=128)
    question = Question(1e-2, (0, 10), tolerance_db=3, max_frames=10**5)
    answers = [curve.answer(question, seed)[0] for seed in range(60)]
    holds = [each.snr_low <= 5 <= each.snr_high for each in answers if each.outcome == "found"]
    assert len(holds) > 20 and sum(holds) >= 0.9 * len(holds)


@pytest.mark.parametrize("at_db", [6.6, 7, 7.5, 19])
@pytest.mark.parametrize("last_db", [20, 40])
def test_a_dip_between_the_scans_points_is_found(at_db, last_db):
    curve = Curve(dip(at_db, 0.8))
    assert min(curve.rate(snr_db) for snr_db in range(0, 21, 2)) > 1e-3
    for seed in range(5):
        answer, _ = curve.answer(Question(1e-3, (0, last_db)), seed)
        assert answer.snr_db == pytest.approx(curve.crossing(1e-3), abs=0.2)


def test_a_floor_says_how_near_it_comes():
    for seed in range(10):
        answer, _ = Curve(dip(7, 2)).answer(Question(1e-4, (0, 20)), seed)
        assert answer.outcome == "floor" and math.isnan(answer.snr_db)
        assert answer.lowest_rate == pytest.approx(2e-4, rel=0.35)


def test_a_floor_on_the_target_itself_runs_out_of_frames():
    curve = Curve(lambda snr_db: max(waterfall(snr_db), 1e-3))
    answers = [curve.answer(Question(1e-3, max_frames=500), seed)[0] for seed in range(20)]
    assert sum(each.outcome == "budget" for each in answers) >= 17


def test_without_enough_frames_the_bounds_still_hold():
    curve = Curve(slow_fall)
    answer, points = curve.answer(Question(1e-3, max_frames=1000), seed=0)
    assert answer.outcome == "budget" and math.isnan(answer.snr_db)
    assert answer.snr_low < curve.crossing(1e-3) < answer.snr_high
    assert max(point.frames for point in points.values()) == 1000


def test_no_errors_in_a_few_frames_do_not_meet_a_target():
    curve = Curve(lambda _: 0)
    assert curve.answer(Question(1e-2, max_frames=300), 0)[0].outcome == "budget"
    assert curve.answer(Question(1e-2, max_frames=400), 0)[0].outcome == "below_range"


def test_most_frames_go_to_the_crossing():
    curve = Curve(slow_fall)
    _, points = curve.answer(Question(1e-3), seed=0)
    near = {snr: each for snr, each in points.items() if abs(snr - curve.crossing(1e-3)) <= 1}
    assert frames_of(near) > 0.9 * frames_of(points)


def test_a_batch_ends_in_the_same_place_wherever_it_was_interrupted():
    ends = [0, 4, 8, 16, 32, 64, 96, 128, 192, 200]
    for frames in range(200):
        assert end_of_batch(frames, 200) == min(end for end in ends if end > frames)
