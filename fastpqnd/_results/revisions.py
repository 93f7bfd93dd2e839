"""Corrections to what built-in parts count. To make one, add it here.

Every part starts at revision 1. A row records the newest revision of each part whose corrections
touch its point, as in `auto=2 ratios=3`. Rows that differ in that never resume or pool together.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from .._link.settings import LinkSettings
from . import loaded_rows
from .point import Point

# For a text column that does not apply; pandas would read an empty cell as NaN.
NONE = "none"


class Correction(NamedTuple):
    """Once released, neither of its tests may change, since saved rows record what they said."""

    part: str  # one word in small letters
    revision: int
    why: str  # a few words, for the message of a sweep that runs a point afresh
    # Whether it can change a point's counts. A user's detector goes by the name `custom` here.
    touches: Callable[[Point], bool]
    # Whether it cannot after all, by what only the link itself tells, and not its row.
    spares: Callable[[LinkSettings], bool] | None = None


def _is_narrow_for_ep(point: Point) -> bool:
    """Whether the floor on `ep`'s variance, for an ADC as coarse as any, can exceed the noise."""
    samples, is_adaptive = (
        point.antennas * point.subcarriers,
        "adaptive=false" not in point.detector,
    )
    floor = point.users * min(3.2 * point.users**0.5 / samples, 1) ** 2
    has_floor = point.detector_name == "ep" and is_adaptive and point.adc_bits != "ideal"
    return has_floor and floor > 10 ** (-point.snr_db / 10)


CORRECTIONS: list[Correction] = [
    Correction(
        "auto", 2, "auto failed on fine ADCs and small links", lambda p: p.detector_name == "auto"
    ),
    Correction("ep", 2, "ep collapsed on few samples with little noise", _is_narrow_for_ep),
    Correction("ratios", 2, "bit ratios could be far too sure", lambda p: p.code != NONE),
    Correction("prior", 2, "a loaded channel's estimate was too poor", loaded_rows.is_estimated),
    Correction(
        "scaling",
        2,
        "a loaded channel's guard band moved its SNR",
        loaded_rows.has_guard_band,
        loaded_rows.keeps_its_scale,
    ),
    Correction(
        "thresholds",
        2,
        "a loaded channel's strong taps were miscounted",
        loaded_rows.counts_strong_taps,
        loaded_rows.keeps_its_thresholds,
    ),
]


def corrections_of(point: Point, is_custom: bool) -> Iterator[Correction]:
    seen = point.replaced(detector="custom") if is_custom else point
    return (each for each in CORRECTIONS if each.touches(seen))


def current_revisions(point: Point, is_custom: bool, link: LinkSettings) -> str:
    """What a row that is counted now records."""
    newest: dict[str, int] = {}
    for each in corrections_of(point, is_custom):
        if not (each.spares and each.spares(link)):
            newest[each.part] = max(each.revision, newest.get(each.part, 1))
    return format_revisions(newest)


def format_revisions(revisions: dict[str, int]) -> str:
    return " ".join(f"{part}={number}" for part, number in sorted(revisions.items())) or NONE


def parse_revisions(text: str) -> dict[str, int]:
    try:
        pairs = (word.split("=") for word in text.lower().split() if word != NONE)
        return {part: int(number) for part, number in pairs}
    except ValueError:
        raise ValueError(f"{text!r} for revisions") from None


def what_changed(saved: str, current: str) -> str:
    """Words for how two rows of one point differ."""
    old, new = parse_revisions(saved), parse_revisions(current)
    missed = (c for c in CORRECTIONS if old.get(c.part, 1) < c.revision <= new.get(c.part, 1))
    return "; ".join(each.why for each in missed) or f"a later fastpqnd's {saved}"
