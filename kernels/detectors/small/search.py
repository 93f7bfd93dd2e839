"""The search for the likeliest symbols, which keeps a list of the best that it meets."""

import math
from typing import NamedTuple

import numpy as np

from ...compiler.allocation import empty
from ...compiler.jit import kernel, leaf
from ...constellations.constellation import Constellation, near_points
from ...simd.scratch_rows import scratch
from .sites import Factors
from .system import System, fill_costs

# A candidate that is this many nats behind the best is of no account.
REACH = 30.0
# The paths that the beam keeps, and the candidates that the list does.
BEAM, _LISTED = 32, 64
# Pairs are formed among this many of the cheapest single steps.
_PAIRED, _MOST_ROUNDS = 8, 6
# A step goes to a point within so many spacings, of which there are that many at most.
_NEIGHBOURING, _MOST_NEIGHBOURS = 1.1, 6


class Candidates(NamedTuple):
    points: np.ndarray  # (count, symbols) complex128
    costs: np.ndarray  # −ln of their likelihood; infinite where a row is free


@kernel
def blank_candidates(count: int, symbols: int) -> Candidates:
    points, costs = empty((count, symbols), np.complex128), empty(count, np.float64)
    for c in range(count):
        costs[c] = math.inf
        for j in range(symbols):
            points[c, j] = 0
    return Candidates(points, costs)


@leaf
def extreme(costs: np.ndarray, sign: float) -> int:
    """Where the first of the least is, or with a sign of −1 of the greatest."""
    at = 0
    for c in range(1, len(costs)):
        if sign * costs[c] < sign * costs[at]:
            at = c
    return at


@leaf
def squared_distance(a: complex, b: complex) -> float:
    return (a.real - b.real) ** 2 + (a.imag - b.imag) ** 2


@leaf
def _put(candidates: Candidates, c: int, points: np.ndarray, cost: float) -> None:
    candidates.costs[c] = cost
    for j in range(len(points)):
        candidates.points[c, j] = points[j]


@leaf
def enlist(found: Candidates, points: np.ndarray, cost: float) -> None:
    """It takes the place of the worst, if it is better and new."""
    worst = extreme(found.costs, -1.0)
    if not cost < found.costs[worst]:
        return
    for c in range(len(found.costs)):
        j = 0
        while found.costs[c] < math.inf and found.points[c, j] == points[j]:
            j += 1
            if j == len(points):
                return
    _put(found, worst, points, cost)


@leaf
def _target(factors: Factors, row: int, decided: np.ndarray) -> float:
    """What is left of a row's target, after the symbols that come later in the order."""
    left = factors.targets[row]
    for i in range(row // 2 * 2 + 2, len(factors.order), 2):
        j = factors.order[i]
        left -= factors.triangle[row, j] * decided[j // 2].real
        left -= factors.triangle[row, j + 1] * decided[j // 2].imag
    return left


@kernel
def beam_search(system: System, points: Constellation, factors: Factors) -> Candidates:
    """Decide one symbol after another, on sites that know nothing of the points yet."""
    triangle, symbols = factors.triangle, len(factors.order) // 2
    paths, grown = (
        blank_candidates(np.intp(BEAM), symbols),
        blank_candidates(np.intp(BEAM), symbols),
    )
    paths.costs[0], near = 0, empty(1 << points.bits, np.complex128)
    for i in range(2 * symbols - 2, -1, -2):
        j, least, worst = factors.order[i], math.inf, 0
        a, b, c = triangle[i, j], triangle[i, j + 1], triangle[i + 1, j + 1]
        for p in range(BEAM):
            if paths.costs[p] == math.inf:
                continue
            upper, lower = (
                _target(factors, i, paths.points[p]),
                _target(factors, i + 1, paths.points[p]),
            )
            for x in near[
                : near_points(points, complex((upper - b * lower / c) / a, lower / c), near)
            ]:
                cost = (upper - a * x.real - b * x.imag) ** 2 + (lower - c * x.imag) ** 2
                cost -= x.real**2 / system.priors[0] + x.imag**2 / system.priors[1]
                cost = paths.costs[p] + cost / 2
                if cost < min(grown.costs[worst], least + REACH):
                    _put(grown, worst, paths.points[p], cost)
                    grown.points[worst, j // 2] = x
                    least, worst = min(least, cost), extreme(grown.costs, -1.0)
        for p in range(BEAM):
            cost, paths.costs[p] = grown.costs[p], math.inf
            grown.costs[p] = cost if cost < least + REACH else math.inf
        paths, grown = grown, paths
    return paths


@kernel
def _try_out(system: System, noise: float, trials: Candidates, found: Candidates) -> None:
    """Replace the trials' finite costs by the exact ones, and list those that are good enough."""
    (size, symbols), count = trials.points.shape, 0
    columns, rows = scratch(2 * symbols + 1, size, np.float64), empty(size, np.intp)
    for c in range(size):
        if trials.costs[c] < math.inf:
            for j in range(symbols):
                point = trials.points[c, j]
                columns[2 * j, count], columns[2 * j + 1, count] = point.real, point.imag
            rows[count], count = c, count + 1
    fill_costs(system, noise, columns, count)
    for i in range(count):
        trials.costs[rows[i]] = columns[-1, i]
        enlist(found, trials.points[rows[i]], columns[-1, i])


@kernel
def _try_neighbours(
    system: System, points: Constellation, noise: float, start: np.ndarray, found: Candidates
) -> None:
    """Step s moves symbol s // `_MOST_NEIGHBOURS`."""
    singles = blank_candidates(_MOST_NEIGHBOURS * len(start), len(start))
    near = empty(1 << points.bits, np.complex128)
    for j in range(len(start)):
        s = j * _MOST_NEIGHBOURS
        for x in near[: near_points(points, start[j], near)]:
            if 0 < squared_distance(x, start[j]) < (_NEIGHBOURING * points.spacing) ** 2:
                _put(singles, s, start, 0.0)
                singles.points[s, j], s = x, s + 1
    _try_out(system, noise, singles, found)
    pairs = blank_candidates(np.intp(_PAIRED * (_PAIRED - 1) // 2), len(start))
    steps, count = empty(_PAIRED, np.intp), 0
    for i in range(_PAIRED):
        s = steps[i] = extreme(singles.costs, 1.0)
        if singles.costs[s] == math.inf:
            break
        singles.costs[s], j = math.inf, s // _MOST_NEIGHBOURS
        for other in steps[:i]:
            if other // _MOST_NEIGHBOURS != j:
                _put(pairs, count, singles.points[other], 0.0)
                pairs.points[count, j], count = singles.points[s, j], count + 1
    _try_out(system, noise, pairs, found)


@kernel
def local_search(
    system: System, points: Constellation, noise: float, starts: Candidates
) -> Candidates:
    """Climb from the best of the starts, by steps to a neighbour in one symbol or in two."""
    symbols = starts.points.shape[1]
    found, best = blank_candidates(np.intp(_LISTED), symbols), blank_candidates(np.intp(1), symbols)
    _try_out(system, noise, starts, found)
    for _ in range(_MOST_ROUNDS):
        c = extreme(found.costs, 1.0)
        if not found.costs[c] < best.costs[0]:
            break
        _put(best, np.intp(0), found.points[c], found.costs[c])
        _try_neighbours(system, points, noise, best.points[0], found)
    return found
