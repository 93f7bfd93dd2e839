"""Expectation propagation in which every real sample and every unknown has a variance of its own.

Each is a site: a Gaussian stands in for its interval or its points. Given the sites, the unknowns
solve a weighted least-squares problem, and a site's leverage in it tells what all the others say.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiler.allocation import empty
from ...compiler.jit import kernel, leaf
from ...constellations.constellation import Constellation, posterior
from ...numerics.gram_solves import LEAST_SHARE
from ...numerics.normal_interval import interval_slopes
from ...simd.load_store import load, span, store, zero_vector
from ...simd.scratch_rows import clear, dot_parts, mix, padded_length, scratch
from ...simd.vector import fma, full_like, sqrt, total
from .system import System, seen_from

# A sample that is certain keeps a finite variance.
_LEAST_CURVATURE = 1e-9
# Bounds on the share that an unknown's estimate has in its posterior mean.
_LEAST_SLOPE, _MOST_SLOPE = 1e-6, 0.99
# So that rounding does not choose between equals.
_CLEARLY_LESS = 1 - 1e-6


class Sites(NamedTuple):
    """Rows of scratch, with the samples first and the unknowns from `start` on."""

    means: np.ndarray
    precisions: np.ndarray
    estimates: np.ndarray  # what the other sites say
    variances: np.ndarray  # of that
    start: int


class Factors(NamedTuple):
    """The sites' cost is Σ_i (targets[i] − Σ_j triangle[i, j]·x[j])²/2, but for a constant."""

    basis: np.ndarray  # (D + 2, sites) scratch: orthonormal rows, then the residuals and the roots
    triangle: np.ndarray  # (D, D): row i holds the unknowns order[i:]
    targets: np.ndarray
    order: np.ndarray  # by symbols, of which the least well determined comes first


@kernel
def blank_sites(system: System) -> tuple[Sites, Factors]:
    unknowns, start = system.columns.shape
    rows = scratch(unknowns + 6, start + padded_length(unknowns), np.float64)
    sites = Sites(rows[0], rows[1], rows[2], rows[3], start)
    for j in range(unknowns):
        sites.precisions[start + j] = 1 / system.priors[j % 2]
        for m in range(start):
            sites.variances[m] += system.priors[j % 2] * system.columns[j, m] ** 2
    square = empty((unknowns + 1, unknowns), np.float64)
    return sites, Factors(rows[4:], square[1:], square[0], empty(unknowns, np.intp))


@leaf
def _remove(unit: np.ndarray, row: np.ndarray) -> float:
    """Take a unit row's part out of another, and return its size."""
    part = dot_parts(unit, row)
    mix(row, 1.0, row, -part, unit)
    return part


@leaf
def _factor(system: System, sites: Sites, factors: Factors) -> None:
    """Gram–Schmidt, which unlike a Gram matrix does not square the condition."""
    (basis, triangle, targets, order), unknowns = factors, len(factors.order)
    residuals, roots = basis[unknowns : unknowns + 1], basis[unknowns + 1]
    clear(basis)
    for m in range(0, len(roots), span(roots)):
        store(roots, m, sqrt(load(sites.precisions, m)))
        store(residuals, (0, m), load(roots, m) * load(sites.means, m))
    for j in range(unknowns):
        for m in range(0, sites.start, span(roots)):
            store(basis, (j, m), load(system.columns, (j, m)) * load(roots, m))
        basis[j, sites.start + j] = roots[sites.start + j]
        order[j], targets[j] = j, dot_parts(basis[j : j + 1], basis[j : j + 1])
    for i in range(unknowns):  # until their turn, the targets hold what is left of each energy
        for later in range(i + 2, unknowns if i % 2 == 0 else 0, 2):
            if targets[later] < targets[i] * _CLEARLY_LESS:
                for a, b in (i, later), (i + 1, later + 1):
                    order[a], order[b] = order[b], order[a]
                    targets[a], targets[b] = targets[b], targets[a]
        unit = basis[order[i] : order[i] + 1]
        length = triangle[i, order[i]] = math.sqrt(dot_parts(unit, unit))
        mix(unit, 1 / length, unit, 0.0, unit)
        for later in range(i + 1, unknowns):
            j = order[later]
            triangle[i, j] = _remove(unit, basis[j : j + 1])
            targets[later] -= triangle[i, j] ** 2
        targets[i] = _remove(unit, residuals)


@leaf
def solve(system: System, sites: Sites, factors: Factors) -> None:
    """Fill the estimates and their variances, each without its own site."""
    _factor(system, sites, factors)
    basis, unknowns = factors.basis, len(factors.order)
    for m in range(0, basis.shape[1], span(basis)):
        leverage = zero_vector(basis)
        for j in range(unknowns):
            leverage = fma(load(basis, (j, m)), load(basis, (j, m)), leverage)
        root, rest = max(load(basis, (unknowns + 1, m)), 1e-100), max(1.0 - leverage, LEAST_SHARE)
        miss = load(basis, (unknowns, m)) / (root * rest)
        store(sites.estimates, m, load(sites.means, m) - miss)
        store(sites.variances, m, max(leverage / (root * root * rest), 1e-100))


@leaf
def hear_samples(system: System, sites: Sites, noise: float, weight: float) -> tuple[float, float]:
    """Move the samples' sites by `weight`. Return their scores' energy, and its expectation."""
    energy = expected = 0.0
    for m in range(len(system.intervals)):
        estimate, variance = sites.estimates[m], sites.variances[m]
        lanes = full_like(zero_vector(sites.means), estimate)
        scores, bends = interval_slopes(seen_from(system, m, lanes, variance + noise))
        score, bend = total(scores) / span(sites.means), total(bends) / span(sites.means)
        share = noise / (variance + noise)
        energy, expected = energy + share * score * score, expected + share * bend
        bend = min(max(bend, _LEAST_CURVATURE), 1.0)
        mean = estimate + score * math.sqrt(variance + noise) / bend
        precision = weight * bend / (noise + (1 - bend) * variance)
        sites.precisions[m] = (1 - weight) * sites.precisions[m] + precision
        sites.means[m] += (mean - sites.means[m]) * precision / sites.precisions[m]
    return energy, expected


@leaf
def hear_points(
    system: System, points: Constellation, sites: Sites, spare: np.ndarray, weight: float
) -> tuple[float, float]:
    """Move each unknown's mean and variance by `weight` towards those of its posterior.

    Return the sum of the posterior's variances, and of the squared ways to go, over the estimates'.
    """
    for j in range(0, len(system.columns), span(spare)):
        precision = 0.5 / load(sites.variances, sites.start + j)
        mean, spread = posterior(points, load(sites.estimates, sites.start + j), precision)
        store(spare, (0, j), mean)
        store(spare, (1, j), spread)
    spreads = moves = 0.0
    for j in range(len(system.columns)):
        m, prior, mean, spread = sites.start + j, system.priors[j % 2], spare[0, j], spare[1, j]
        estimate, variance = sites.estimates[m], sites.variances[m]
        last = 1 / (1 + variance * sites.precisions[m])
        fit = sites.means[m] + last * (estimate - sites.means[m])
        slope = min(max(spread / variance, _LEAST_SLOPE), prior / (prior + variance), _MOST_SLOPE)
        share = last + weight * (slope - last)
        sites.means[m] = (fit + weight * (mean - fit) - share * estimate) / (1 - share)
        sites.precisions[m] = (1 - share) / (share * variance)
        spreads += spread
        moves += (mean - fit) ** 2 / variance + (slope - last) ** 2
    return spreads, moves
