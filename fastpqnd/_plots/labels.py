"""Settings as a figure words them."""

import textwrap
from typing import Any

from matplotlib.axes import Axes

from .._detectors import DETECTORS
from .._link.declaration import Spelling
from .._link.settings import LINK_SETTINGS
from .._validation.components import format_value

AXIS_LABELS = {
    **{name: each.axis for name, each in LINK_SETTINGS.items() if each.axis},
    "iteration": "Iteration",
    "ebn0_db": "$E_b/N_0$ per user and antenna (dB)",
}
RATE_LABELS = {"ber": "Bit error rate", "bler": "Block error rate"}
TARGET_LABELS = {"target_ber": "BER ≤ {:g}", "target_bler": "BLER ≤ {:g}"}
_LABELS = {
    **{name: each.label for name, each in LINK_SETTINGS.items()},
    "iteration": "iteration {}",
    "seed": "seed {}",
    "precision": "{}",
}
_TEXT_FORMS = [
    "detector",
    *(n for n, each in LINK_SETTINGS.items() if each.spelling is Spelling.TEXT),
]
# Every other name is an abbreviation, and goes in capitals.
_WORDS = {name.lower(): name for name in ("Newton", "exponential", "uniform", "profile", "file")}


def describe(names: list[str], values: tuple) -> str:
    return ", ".join(filter(None, (_name(*pair) for pair in zip(names, values, strict=True))))


def _name(setting: str, value: Any) -> str:
    if setting in TARGET_LABELS:
        return value and TARGET_LABELS[setting].format(value).replace("e-0", "e−")
    if setting not in _TEXT_FORMS:
        text = format_value(value).replace("-", "−")
        return _labelled(setting, text) or f"{setting} = {text}"
    text = str(value).replace("$", r"\$")
    name, _, parameters = text.partition(":")
    if setting == "detector" and name not in DETECTORS.names:
        return text.lstrip("_")  # a user's label; Matplotlib hides those that start so
    name = _labelled(setting, name) or _WORDS.get(name, name.upper())
    return f"{name} ({parameters.replace(':', ', ')})" if parameters else name


def _labelled(setting: str, text: str) -> str | None:
    label = _LABELS.get(setting)
    return label(text) if callable(label) else label and label.format(text)


def add_key(ax: Axes, text: str) -> None:
    """Say what the bars and signs mean, along the right edge."""
    place: dict[str, Any] = {"transform": ax.transAxes, "rotation": 90, "va": "bottom"}
    ax.text(1.01, 0, text, size="x-small", c="0.35", **place)


def wrap(title: str, width: int) -> str:
    """Break a long title between its settings."""
    glued = title.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    return textwrap.fill(glued, width, break_on_hyphens=False).replace("\N{NO-BREAK SPACE}", " ")
