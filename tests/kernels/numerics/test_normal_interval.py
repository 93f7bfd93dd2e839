import functools

import mpmath as mp
import numba
import numpy as np
import pytest
from fastpqnd.kernels.numerics.normal_interval import Intervals, interval_slopes, log_mass
from fastpqnd.kernels.simd.load_store import load_within, span, store_within

from tests.twins.adc import exact

# Each precision changes its method at one of the last two pairs.
HALF_WIDTHS = [*np.logspace(-4.4, 3.8, 18), 0.00099, 0.00101, 0.139, 0.141]


@numba.njit(error_model="numpy")
def slopes(centres, half_width, openings):
    """An opening of ±1 takes that end to infinity."""
    scores, bends = np.empty_like(centres), np.empty_like(centres)
    for i in range(0, len(centres), span(centres)):
        side = load_within(openings, i)
        s, bend = interval_slopes(
            Intervals(load_within(centres, i), half_width, abs(side) > 0, side)
        )
        store_within(scores, i, s)
        store_within(bends, i, -bend)
    return scores, bends


@numba.njit(error_model="numpy")
def log_masses(centres, half_width, openings):
    out = np.empty_like(centres)
    for i in range(0, len(centres), span(centres)):
        side = load_within(openings, i)
        intervals = Intervals(load_within(centres, i), half_width, abs(side) > 0, side)
        store_within(out, i, log_mass(intervals))
    return out


@functools.cache
def cases(half_width):
    """Centres about zero, about the near end, and in the tail. Every input is exact in float32."""
    h = float(np.float32(half_width))
    offsets = np.logspace(-1, 1, 5)
    centres = np.r_[0, np.logspace(-6, 4, 21), h - offsets, h + offsets, offsets / h]
    centres = centres * np.resize([1, -1], len(centres))
    openings = np.r_[np.zeros(len(centres)), np.resize([1, 1, 1, -1, -1], len(centres))]
    centres = np.tile(centres, 2).astype(np.float32).astype(float)
    with mp.workdps(70):
        expected = [
            exact(mp.mpf(c) - (mp.inf if o < 0 else h), mp.mpf(c) + (mp.inf if o > 0 else h))
            for c, o in zip(centres, openings, strict=True)
        ]
    return centres, h, openings, np.array(expected).T


@pytest.mark.parametrize("half_width", HALF_WIDTHS)
def test_score_and_curvature_match_mpmath(half_width, precision):
    relative, absolute = (1e-4, 1e-20) if precision == "float32" else (1e-9, 1e-200)
    centres, h, openings, (_, *expected) = cases(half_width)
    got = slopes(centres.astype(precision), h, openings.astype(precision))
    np.testing.assert_allclose(got, expected, rtol=relative, atol=absolute)


@pytest.mark.xdist_group("complex128")
@pytest.mark.parametrize("half_width", HALF_WIDTHS)
def test_the_log_mass_matches_mpmath(half_width):
    centres, h, openings, (expected, *_) = cases(half_width)
    np.testing.assert_allclose(log_masses(centres, h, openings), expected, rtol=1e-9, atol=1e-290)


def test_they_keep_their_ranges_over_every_magnitude(precision, rng):
    magnitudes = np.logspace(-37, 37, 1500)
    centres = np.r_[0, magnitudes, -magnitudes].astype(precision)
    openings = rng.choice([-1, 0, 0, 1], len(centres)).astype(precision)
    for half_width in np.logspace(-35, 35, 141):
        score, curvature = slopes(centres, half_width, openings)
        assert np.isfinite(score).all() and (curvature >= -1.0001).all() and (curvature <= 0).all()
        assert (score * np.where(openings, openings, np.sign(centres)) >= 0).all()
