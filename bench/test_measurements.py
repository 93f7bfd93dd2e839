"""What each measurement adds to a sweep."""

import pytest

from bench.support import SHAPES, label, ratio, sweeping, take_turns


@pytest.mark.parametrize(
    ("measure", "goal", "most"), [("sinr", 1.03, 1.06), ("users", 1.03, 1.06), ("rate", 1.25, 1.55)]
)
def test_a_measurement_against_none(benchmark, one_core, judge, measure, goal, most):
    shape = SHAPES[0]
    contenders = {"with": sweeping(shape, 50, measure=measure), "without": sweeping(shape, 50)}
    times = take_turns(benchmark, contenders, seconds=10)
    cost = ratio(times["with"], times.without)
    judge(f"sweep {label(shape)} with {measure}: times without", cost, goal=goal, most=most)
