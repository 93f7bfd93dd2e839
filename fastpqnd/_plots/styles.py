"""How curves are told apart, within the user's Matplotlib style."""

from typing import Any

import matplotlib as mpl

# Okabe and Ito's colour-blind-safe palette, with grey for its yellow, which is lost on white.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
# These keep curves apart in grey. A triangle that points down is kept for "no errors".
_MARKERS = "osD^PX*<>hpd"
_DASHES = ("-", "--", "-.", ":", (0, (9, 2)), (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (2, 4)))
_PLAIN_DASHES = 4


def styled(key: Any, ours: Any) -> Any:
    """The user's choice of a Matplotlib parameter, or ours if they have made none."""
    return ours if mpl.rcParams[key] == mpl.rcParamsDefault[key] else mpl.rcParams[key]


def points(share: float) -> float:
    """Lines and marks shrink with the text, as for a journal's column."""
    return share * mpl.rcParams["font.size"]


def curve_styles(keys: list[tuple]) -> list[dict[str, Any]]:
    """Of several varying settings, the one with the fewest values gets dashes, the rest colour."""
    cycle = list(styled("axes.prop_cycle", [{"color": each} for each in _COLOURS]))
    colours = list(
        dict.fromkeys(mpl.colors.to_hex(e["color"], True) for e in cycle if "color" in e)
    )
    colours = colours or [mpl.rcParams["text.color"]]
    looks = _by_setting(keys, len(colours))
    own = {} if looks else dict(enumerate(cycle))  # its dashes or markers too, if it has them
    return [
        {
            "color": colours[family % len(colours)],
            "marker": _MARKERS[family % len(_MARKERS)],
            "linestyle": _DASHES[dash],
            "markerfacecolor": mpl.rcParams["axes.facecolor"] if is_hollow else None,
            "markersize": styled("lines.markersize", points(0.45)),
            "markeredgewidth": styled("lines.markeredgewidth", points(0.1)),
            "linewidth": styled("lines.linewidth", points(0.14)),
        }
        | own.get(family, {})
        for family, dash, is_hollow in looks or _one_by_one(len(keys), len(colours))
    ]


def _by_setting(keys: list[tuple], colours: int) -> list[tuple[int, int, bool]]:
    """Each curve's family, dashes and filling. None at all if colours or dashes would run out."""
    values = [list(dict.fromkeys(column)) for column in zip(*keys, strict=True)]
    if len(values) < 2:
        return []
    dashed = min(range(len(values)), key=lambda i: len(values[i]))
    families: dict[tuple, int] = {}
    looks = []
    for key in keys:
        family = families.setdefault(key[:dashed] + key[dashed + 1 :], len(families))
        dash = values[dashed].index(key[dashed])
        looks.append((family, dash + family // colours * len(values[dashed]), dash % 2 == 1))
    return looks if max(dash for _, dash, _ in looks) < len(_DASHES) else []


def _one_by_one(count: int, colours: int) -> list[tuple[int, int, bool]]:
    """A colour comes round again with other dashes, and a marker comes round hollow."""
    dashes = _PLAIN_DASHES if count <= _PLAIN_DASHES * colours else len(_DASHES)
    laps = (divmod(i, colours) for i in range(count))
    return [(i, sum(lap) % dashes, i // len(_MARKERS) % 2 == 1) for i, lap in enumerate(laps)]
