"""Settings as a figure words them."""

import re
from collections import Counter
from typing import Any

import matplotlib as mpl
import pandas as pd

from .._detectors import DETECTORS
from .._link.declaration import Spelling
from .._link.settings import LINK_SETTINGS
from .._results.revisions import NONE
from .._validation.components import format_value

AXIS_LABELS = {
    **{name: each.axis for name, each in LINK_SETTINGS.items() if each.axis},
    "iteration": "Iteration",
    "user": "User",
    "ebn0_db": "$E_b/N_0$ per user and antenna (dB)",
}
_PARAMETER_LABELS = {
    "csi.pilots": "Pilot symbols, $P$",
    "code.rate": "Code rate",
    "code.iterations": "Decoder's iterations",
    "detector.iterations": "Iterations, $T$",
}
_WORD_FORMS = {"db": "(dB)", "ns": "(ns)", "khz": "(kHz)", "deg": "(degrees)", "snr": "SNR"}
TARGET_LABELS = {"target_ber": "BER ≤ {:g}", "target_bler": "BLER ≤ {:g}"}
_LABELS = {
    **{name: each.label for name, each in LINK_SETTINGS.items()},
    "iteration": "iteration {}",
    "user": "user {}",
    "seed": "seed {}",
    "precision": "{}",
}
TEXT_FORMS = [
    "detector",
    *(n for n, each in LINK_SETTINGS.items() if each.spelling is Spelling.TEXT),
]
# Every other name is an abbreviation, and goes in capitals.
_WORDS = {name.lower(): name for name in ("Newton", "exponential", "uniform", "profile", "file")}


class OwnText(str):
    """A user's words, which a figure shows as they are."""


def literal(text: str) -> str:
    """Escape what Matplotlib, or LaTeX if the style uses that, would take for markup."""
    if not mpl.rcParams["text.usetex"]:
        return text.replace("$", r"\$")
    words = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "≤": r"$\leq$"}
    return re.sub(r"[$_%&#{}\\^~≤]", lambda sign: words.get(sign[0], f"\\{sign[0]}"), text)


def axis_label(x: str) -> str:
    if label := AXIS_LABELS.get(x) or _PARAMETER_LABELS.get(x):
        return label
    label = " ".join(_WORD_FORMS.get(word, word) for word in x.partition(".")[2].split("_"))
    return literal(label[:1].upper() + label[1:])


def with_own_words(table: pd.DataFrame) -> pd.DataFrame:
    """Put each loaded channel's label in the place of its digest, and mark users' detectors."""
    if {"detector", "detector_version"} <= set(table):
        pairs = zip(table["detector"], table["detector_version"].fillna(NONE), strict=True)
        cells = [text if version == NONE else OwnText(text) for text, version in pairs]
        table = table.assign(detector=pd.Series(cells, table.index, object))
    if not {"channel", "channel_label"} <= set(table):
        return table
    pairs = zip(table["channel"], table["channel_label"].fillna(NONE), strict=True)
    labels = {channel: str(label) for channel, label in pairs if label != NONE}
    uses = Counter(labels.values())
    for channel, label in labels.items():  # two that share a label still differ
        digest = f" ({str(channel).rpartition('=')[2][:6]})" if uses[label] > 1 else ""
        labels[channel] = OwnText(label + digest)
    cells = [labels.get(channel, channel) for channel in table["channel"]]
    return table.assign(channel=pd.Series(cells, table.index, object))


def describe(names: list[str], values: tuple) -> str:
    return ", ".join(filter(None, (_name(*pair) for pair in zip(names, values, strict=True))))


def _name(setting: str, value: Any) -> str:
    if setting in TARGET_LABELS:
        return value and literal(TARGET_LABELS[setting].format(value).replace("e-0", "e−"))
    if setting not in TEXT_FORMS:
        text = literal(format_value(value).replace("-", "−"))
        return _labelled(setting, text) or f"{literal(setting)} = {text}"
    name, _, parameters = (text := literal(str(value))).partition(":")
    if isinstance(value, OwnText) or (setting == "detector" and name not in DETECTORS.names):
        return text
    name = _labelled(setting, name) or _WORDS.get(name, name.upper())
    return f"{name} ({parameters.replace(':', ', ')})" if parameters else name


def _labelled(setting: str, text: str) -> str | None:
    label = _LABELS.get(setting)
    return label(text) if callable(label) else label and label.format(text)
