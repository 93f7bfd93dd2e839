"""Laws 1, 2, 3 and 7, on a few links. `python -m tools.check_laws` tries hundreds."""

import pytest
from scipy.stats import binom

from tests.laws.detection import SHARES, try_law


@pytest.mark.parametrize(
    ("law", "links"),
    [
        pytest.param(1, 14, marks=pytest.mark.xdist_group("complex64")),
        pytest.param(2, 16, marks=pytest.mark.xdist_group("complex128")),
        pytest.param(3, 10, marks=pytest.mark.xdist_group("complex64")),
        pytest.param(7, 14, marks=pytest.mark.xdist_group("complex64")),
    ],
)
def test_a_law_fails_no_more_often_than_chance_allows(law, links):
    cases = list(try_law(law, 0, range(links)))
    failures = [(settings, case.found) for settings, case in cases if not case.holds]
    assert len(failures) <= binom.ppf(0.95, len(cases), 1 - SHARES[law]), failures
