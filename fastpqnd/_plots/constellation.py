"""Detected symbols in the complex plane, fit for a paper."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.spatial import Voronoi

from .._link.modulation import points_of
from .lettering import set_title

_MOST_DOTS = 50_000
# Beyond this, the marks of the ideal points would hide the symbols.
_MOST_MARKED_POINTS = 256


def _boundaries(points: np.ndarray, far: float) -> np.ndarray:
    """Lines between the points' regions. Four distant points close the outer ones."""
    padded = np.append(points, far * 1j ** np.arange(4))
    regions = Voronoi(padded.view(float).reshape(-1, 2))
    is_own = (regions.ridge_points < len(points)).all(axis=1)
    return regions.vertices[np.array(regions.ridge_vertices)[is_own]]


def plot_constellation(symbols: np.ndarray, modulation: str, title: str) -> Figure:
    """Draw soft symbols of any shape over the ideal points and their decision boundaries."""
    ideal = points_of(modulation)
    dots = symbols.ravel()
    label = f"{dots.size:,} detected"
    if dots.size > _MOST_DOTS:  # a stride could fall on a single user or subcarrier
        dots = np.random.default_rng(0).choice(dots, _MOST_DOTS, replace=False)
        label = f"{_MOST_DOTS:,} of {label}"
    # A few wild estimates must not shrink the rest to a speck.
    reach = np.maximum(abs(dots.real), abs(dots.imag))
    limit = max(abs(ideal.real).max() + 1.1 / len(ideal) ** 0.5, 1.1 * np.quantile(reach, 0.995))
    if outside := np.count_nonzero(reach > limit):
        label += f" ({outside:,} out of view)"

    figure, ax = plt.subplots(figsize=(4.8, 5.4), layout="constrained")
    lines = _boundaries(ideal, 10 * limit)
    ax.add_collection(LineCollection(list(lines), colors="0.8", linewidths=0.5, zorder=0))
    # The more dots, the smaller and fainter, so that their density shows.
    area, alpha = np.clip(1e4 / dots.size, 1, 9), np.clip(1e4 / dots.size, 0.3, 0.7)
    ax.scatter(dots.real, dots.imag, area, alpha=alpha, linewidths=0, rasterized=True, label=label)
    if len(ideal) <= _MOST_MARKED_POINTS:
        size = min(36, 300 / len(ideal) ** 0.65)
        ax.scatter(ideal.real, ideal.imag, size, "k", marker="+", linewidths=0.7, label="Ideal")
    ax.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal")
    ax.set(xlabel="In-phase", ylabel="Quadrature")
    ax.locator_params(nbins=7, steps=[1, 2, 5, 10])
    set_title(ax, title)
    legend = figure.legend(loc="outside lower center", ncols=2, fontsize="small", frameon=False)
    for handle in legend.legend_handles:
        plt.setp(handle, sizes=[20], alpha=1)
    return figure
