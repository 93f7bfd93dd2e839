"""Settings as a figure words them."""

import textwrap
from typing import Any

from .._detectors import DETECTORS
from .._validation.components import format_value

AXIS_LABELS = {
    "snr_db": "SNR per user and antenna (dB)",
    "antennas": "Antennas, $N$",
    "users": "Users, $K$",
    "subcarriers": "Subcarriers, $V$",
    "active_subcarriers": "Active subcarriers, $V_a$",
    "iteration": "Iteration",
}
_TEMPLATES = {
    "antennas": "$N$ = {}",
    "users": "$K$ = {}",
    "subcarriers": "$V$ = {}",
    "active_subcarriers": "$V_a$ = {}",
    "snr_db": "SNR = {} dB",
    "iteration": "iteration {}",
    "seed": "seed {}",
    "precision": "{}",
}


# Every other name is an abbreviation, and goes in capitals.
_WORDS = {name.lower(): name for name in ("Newton", "exponential", "uniform", "profile", "file")}


def describe(names: list[str], values: tuple) -> str:
    return ", ".join(_name(*pair) for pair in zip(names, values, strict=True))


def _name(setting: str, value: Any) -> str:
    if setting in _TEMPLATES:
        return _TEMPLATES[setting].format(format_value(value).replace("-", "−"))
    text = str(value).replace("$", r"\$")
    name, _, parameters = text.partition(":")
    if setting == "detector" and name not in DETECTORS.names:
        return text.lstrip("_")  # a user's label; Matplotlib hides those that start so
    if setting == "modulation":
        return name.upper().replace("QAM", "-QAM")
    name = f"{name} CSI" if setting == "csi" else _WORDS.get(name, name.upper())
    return f"{name} ({parameters.replace(':', ', ')})" if parameters else name


def wrap(title: str, width: int) -> str:
    """Break a long title between its settings."""
    glued = title.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    return textwrap.fill(glued, width, break_on_hyphens=False).replace("\N{NO-BREAK SPACE}", " ")
