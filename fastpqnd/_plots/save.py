"""Saving figures from the command line."""

from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from .._files.paths import replacing
from .styles import styled


def without_windows() -> None:
    matplotlib.use("agg")


def save_figure(figure: Figure, path: Path) -> None:
    """Save a figure and close it."""
    # Publishers refuse Matplotlib's default Type 3 fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}), replacing(path) as draft:
        figure.savefig(draft, dpi=styled("savefig.dpi", 200))
    plt.close(figure)
