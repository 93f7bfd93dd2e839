"""`auto` on a small frame: expectation propagation, and then a search on the exact likelihood."""

import math

import numpy as np

from ...compiler.allocation import empty
from ...compiler.jit import addressable, kernel, leaf
from ...compiler.named_fields import read_settings
from ...constellations.constellation import is_real
from ...parallel.threads_per_frame import FrameThreads
from ...passes.antenna_groups import workspace
from ...passes.frame import Frame, Output, detector_signature
from ...passes.guard_band import active_subcarrier
from ...passes.record_output import EXACT
from ...simd.scratch_rows import scratch
from ..auto.detect import AutoSettings
from ..tempering import tempered
from .search import BEAM, beam_search, blank_candidates, enlist, local_search
from .sites import Sites, blank_sites, hear_points, hear_samples, solve
from .system import System, real_system
from .verdict import nearest_point, revise

_MOST_ITERATIONS = 40
# The points are heard once the mean ln variance changes by less than this, or after so many rounds.
_STEADY, _MOST_WARMING = 0.05, 10
_SAMPLES_WEIGHT, _POINTS_WEIGHT = 0.7, 0.5
# It ends once the posterior's variances, over the squared spacing, or its moves are this small.
_SURE, _STILL = 2.5e-7, 1e-3
# The noise is raised, by so much at a time, while the scores are beyond what chance allows.
_MOST_RAISE, _DEVIATIONS, _ALLOWANCE = 100.0, 3.0, 6.0


@leaf
def _next_noise(system: System, noise: float, energy: float, expected: float) -> float:
    """Samples that contradict one another, as on a poorly known channel, count as noisier."""
    allowed = expected + _DEVIATIONS * math.sqrt(2 * expected) + _ALLOWANCE
    factor = energy / allowed if energy > allowed else min((energy + 1) / (expected + 1), 1.0)
    return max(noise * min(factor, _MOST_RAISE), system.noise)


@leaf
def _gather(frame: Frame, sites: Sites, estimates: np.ndarray, variances: np.ndarray) -> float:
    """Fill the symbols' estimates and complex variances, and return the mean ln of those."""
    logarithm = 0.0
    for j in range(len(estimates)):
        real, imag = sites.start + 2 * j, sites.start + 2 * j + 1
        other = real if is_real(frame.constellation) else imag
        estimates[j] = complex(sites.estimates[real], sites.estimates[imag])
        variances[j] = 2 * max(sites.variances[real], sites.variances[other])
        logarithm += math.log(variances[j]) / len(estimates)
    return logarithm


@leaf
def _spread_out(frame: Frame, values: np.ndarray, out: np.ndarray, rest: float) -> None:
    """Put the symbols' values in their rows and on their subcarriers, and `rest` elsewhere."""
    for k in range(len(out)):
        for v in range(out.shape[1]):
            out[k, v] = rest
    for j in range(len(values)):
        out[j // frame.active, active_subcarrier(frame, j % frame.active)] = values[j]


@kernel
def detect_small(frame: Frame, threads: FrameThreads, iterations: int, out: Output) -> None:
    system, points = real_system(frame, workspace(frame, threads)), frame.constellation
    (sites, factors), symbols = blank_sites(system), len(system.columns) // 2
    wide = scratch(np.intp(2), symbols, np.complex128)
    rows = scratch(np.intp(4), 2 * symbols, np.float64)
    estimates, decided = wide[0, :symbols], wide[1, :symbols]
    variances, linear, spare = rows[0, :symbols], rows[1], rows[2:]
    most, near = min(iterations, _MOST_ITERATIONS), empty(1 << points.bits, np.complex128)
    starts, noise = blank_candidates(BEAM + most, symbols), system.noise
    search_noise, last = 0.0, math.inf
    _spread_out(frame, estimates, out.estimates[0], 0.0)
    for iteration in range(1, most + 1):
        energy, expected = hear_samples(
            system, sites, noise, _SAMPLES_WEIGHT if iteration > 1 else 1.0
        )
        noise = _next_noise(system, noise, energy, expected)
        solve(system, sites, factors)
        before, last = last, _gather(frame, sites, estimates, variances)
        _spread_out(frame, estimates, out.estimates[min(iteration, len(out.estimates) - 1)], 0.0)
        if not search_noise:
            if abs(last - before) > _STEADY and iteration < min(most, _MOST_WARMING):
                continue
            paths, search_noise = beam_search(system, points, factors), noise
            for c in range(BEAM):
                enlist(starts, paths.points[c], paths.costs[c])
            for j in range(symbols):
                linear[j] = variances[j]
        for j in range(symbols):
            decided[j] = nearest_point(points, estimates[j], near)
        enlist(starts, decided, 0.0)
        spreads, moves = hear_points(system, points, sites, spare, _POINTS_WEIGHT)
        if spreads < _SURE * points.spacing**2 or moves < _STILL * 2 * symbols:
            break
    if starts.costs[1] < math.inf:
        revise(points, local_search(system, points, search_noise, starts), estimates, variances)
    for row in range(min(iteration, len(out.estimates) - 1), len(out.estimates)):
        _spread_out(frame, estimates, out.estimates[row], 0.0)
    if len(out.variances):
        for j in range(symbols):
            variances[j] = tempered(frame, variances[j], linear[j])
        _spread_out(frame, variances, out.variances, EXACT)


@addressable(detector_signature)
def auto_small(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    detect_small(frame, threads, read_settings(settings, AutoSettings).iterations, out)
    return True
