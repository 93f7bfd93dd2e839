"""The text around the curves, fitted to the axes at whatever size they have."""

import math
import re
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.text import Text

from .styles import styled

# Where a line may break, from the best place to the worst. Math and escapes stay whole.
_PIECES = (r".+?(?:[,.] +|$)", r"\S+ *", r".+?(?:/|$)", r"\\.|\$.*?\$|.")
# A legend beyond either limit goes beside the axes, if the figure is ours to widen.
_MOST_CURVES_INSIDE, _LONGEST_LABEL_INSIDE = 6, 40
_LEGEND_ROWS = 20


def set_fitted(text: Text, content: str, pixels: float) -> None:
    """Break it into lines of at most that length, as its own font measures them."""

    def fits(line: str) -> bool:
        text.set_text(line.rstrip())
        box = text.get_window_extent()
        return (box.height if text.get_rotation() == 90 else box.width) <= pixels

    lines = [""]
    _add_to_lines(lines, content, fits, _PIECES)
    text.set_text("\n".join(line.rstrip() for line in lines if line))


def _add_to_lines(
    lines: list[str], piece: str, fits: Callable[[str], bool], patterns: tuple[str, ...]
) -> None:
    if fits(lines[-1] + piece):
        lines[-1] += piece
    elif not patterns or (lines[-1] and fits(piece)):
        lines.append(piece)
    else:
        for part in re.findall(patterns[0], piece):
            _add_to_lines(lines, part, fits, patterns[1:])


def set_title(ax: Axes, title: str) -> None:
    text = ax.set_title("", fontsize=styled("axes.titlesize", "medium"))
    set_fitted(text, title, ax.bbox.width)
    if text.get_text().count("\n") > 1:
        text.set_fontsize(styled("axes.titlesize", "small"))
        set_fitted(text, title, ax.bbox.width)
    text.set_wrap(True)  # should the figure shrink later


def set_axis_labels(ax: Axes, x_label: str, y_label: str) -> None:
    set_fitted(ax.set_xlabel(""), x_label, ax.bbox.width)
    set_fitted(ax.set_ylabel(""), y_label, _height(ax))


def add_note(ax: Axes, notes: list[str]) -> None:
    """Say what the bars and signs mean, along the right edge."""
    place: dict[str, Any] = {"transform": ax.transAxes, "rotation": 90, "va": "bottom"}
    text = ax.text(1.01, 0, "", size="x-small", alpha=0.65, usetex=False, **place)
    set_fitted(text, ".  ".join(notes), _height(ax))


def _height(ax: Axes) -> float:
    """What the axes keep once a layout has made room for the title's further lines."""
    title = ax.get_title(mpl.rcParams["axes.titlelocation"])
    line = 1.2 * float(ax.title.get_fontsize()) * ax.figure.dpi / 72
    return max(0.95 * ax.bbox.height - title.count("\n") * line, ax.bbox.height / 2)


def add_legend(ax: Axes, may_widen: bool) -> None:
    """Inside the axes, in as many columns and as small a type as it takes to fit."""
    labels, size = ax.get_legend_handles_labels()[1], styled("legend.fontsize", "small")
    is_large = len(labels) > _MOST_CURVES_INSIDE or max(map(len, labels)) > _LONGEST_LABEL_INSIDE
    if is_large and may_widen:
        place = {"loc": "upper left", "bbox_to_anchor": (1.05, 1)}
        legend = _legend(ax, size, math.ceil(len(labels) / _LEGEND_ROWS), **place)
        figure = ax.figure.figure
        figure.set_figwidth((figure.bbox.width + legend.get_window_extent().width) / figure.dpi)
        return
    # It gives way to the curves as long as smaller type can make it.
    for each, share in (size, 0.24), ("x-small", 0.5), ("xx-small", 1.0):
        for columns in range(1, min(len(labels), 4) + 1):
            box = _legend(ax, each, columns).get_window_extent()
            width, height = box.width / ax.bbox.width, box.height / _height(ax)
            if width <= 0.93 and height <= 0.9 and width * height <= share:
                return
            if width > 0.93 or height <= 0.9:
                break
    columns = min(math.ceil(len(labels) / _LEGEND_ROWS * 2), 3)
    for text in _legend(ax, "xx-small", columns).texts:
        set_fitted(text, text.get_text(), ax.bbox.width * (0.92 / columns - 0.13))


def _legend(ax: Axes, size: Any, columns: int, **place: Any) -> Legend:
    ours = {"handlelength": 3, "framealpha": 0.9, "labelspacing": 0.35, "columnspacing": 1}
    has_marks = any(line.get_transform() != ax.transData for line in ax.lines)
    ours["borderaxespad"] = 1.2 if has_marks else 0.5  # they lie along the edges
    look = {name: styled(f"legend.{name}", value) for name, value in ours.items()}
    legend = ax.legend(fontsize=size, ncols=columns, **look, **place)
    for text in legend.texts:
        text.set_text(text.get_text().strip())  # see `shown_in_legend`
    return legend


def shown_in_legend(label: str) -> str:
    """Matplotlib hides a curve whose label starts with an underscore."""
    return f" {label}" if label.startswith("_") else label
