"""What a list of likely candidates changes in the estimates of expectation propagation."""

import math

import numpy as np

from ...compiler.allocation import empty
from ...compiler.jit import kernel, leaf
from ...constellations.constellation import Constellation, near_points
from .search import REACH, Candidates, extreme, squared_distance

# A list decides only if its whole weight is below that of so many copies of the best.
_CLEAR = 8.0
# Nats by which the odds may be longer than the list's, which misses some, if it decides and if not.
_SLACK, _UNCLEAR_SLACK = 1.0, 3.0
# A decided estimate stays within this share of the spacing from its point.
_WITHIN = 0.45


@leaf
def nearest_point(points: Constellation, x: complex, near: np.ndarray) -> complex:
    """`near` is room for all the points."""
    count = near_points(points, x, near)
    best = near[0]
    for each in near[1:count]:
        if squared_distance(each, x) < squared_distance(best, x):
            best = each
    return best


@leaf
def _mass(column: np.ndarray, weights: np.ndarray, point: complex) -> float:
    mass = 0.0
    for c in range(len(weights)):
        mass += weights[c] if column[c] == point else 0.0
    return mass


@kernel
def revise(
    points: Constellation, found: Candidates, estimates: np.ndarray, variances: np.ndarray
) -> None:
    """An estimate moves to its likeliest point, and its variance rises to allow for the others."""
    weights, near = empty(len(found.costs), np.float64), empty(1 << points.bits, np.complex128)
    least, whole = found.costs[extreme(found.costs, 1.0)], 0.0
    for c in range(len(weights)):
        weights[c] = math.exp(least - found.costs[c]) if found.costs[c] < least + REACH else 0.0
        whole += weights[c]
    masses, slack = empty(len(weights), np.float64), _SLACK if whole < _CLEAR else _UNCLEAR_SLACK
    for j in range(len(estimates)):
        column, real, imag = found.points[:, j], 0.0, 0.0
        for c in range(len(weights)):
            masses[c] = _mass(column, weights, column[c]) if weights[c] else 0.0
            real, imag = real + weights[c] * column[c].real, imag + weights[c] * column[c].imag
        chosen, likeliest = nearest_point(points, estimates[j], near), column[extreme(masses, -1.0)]
        if whole < _CLEAR and _mass(column, weights, likeliest) > _mass(column, weights, chosen):
            chosen, way = likeliest, complex(real / whole, imag / whole) - likeliest
            share = min(_WITHIN * points.spacing / math.sqrt(squared_distance(way, 0j)), 1.0)
            estimates[j] = chosen + complex(share * way.real, share * way.imag)
        own = _mass(column, weights, chosen)
        for c in range(len(weights)):
            if weights[c]:
                gap = squared_distance(estimates[j], column[c]) - squared_distance(
                    estimates[j], chosen
                )
                variances[j] = max(
                    variances[j], gap / (math.log(max(own / masses[c], 1.0)) + slack)
                )
