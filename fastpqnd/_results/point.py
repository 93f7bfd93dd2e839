"""Which point a row is: its settings, and the key that matches it to saved rows."""

import functools
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

from .._link.coding.codes import CODES
from .._link.declaration import Spelling
from .._link.modulation import BITS_PER_SYMBOL
from .._link.settings import LINK_SETTINGS, LinkSettings

# The settings that every row has. Any other is an added one, which a row names if it uses it.
FIXED_SETTINGS = (
    *("antennas", "users", "subcarriers", "modulation", "channel", "quantizer", "snr_db"),
    *("detector", "seed", "precision", "active_subcarriers", "csi"),
    *("adc_bits", "code", "power_spread_db"),
)
ADDED_SETTINGS = [name for name in LINK_SETTINGS if name not in FIXED_SETTINGS]
_REALS = [name for name, each in LINK_SETTINGS.items() if each.spelling is Spelling.REAL]
_TEXTS = [name for name, each in LINK_SETTINGS.items() if each.spelling is Spelling.TEXT]


def link_cells(link: LinkSettings, text_form: Callable[[Any], str] = str) -> dict[str, Any]:
    """A link's settings as a table holds them."""
    cells = {name: getattr(link, name) for name in LINK_SETTINGS}
    for name, cell in cells.items():
        if cell is None:
            cells[name] = LINK_SETTINGS[name].implied_by(cells)
    for name in _TEXTS:
        cells[name] = text_form(cells[name])
    return cells


@functools.lru_cache(maxsize=256)
def _bits_and_blocks(code_text: str, symbols: int, modulation: str) -> tuple[int, int]:
    """The message bits and the code blocks that one user's symbols carry."""
    code, width = CODES("code", code_text), BITS_PER_SYMBOL[modulation]
    code.check_fit(symbols * width, width)
    return code.message_bits(symbols * width), code.block_count(symbols * width, width)


def _plain(cell: Any) -> str:
    """Without what an editor may change: a label's case, and a real's last digits."""
    return cell.upper().casefold() if isinstance(cell, str) else f"{round(cell, 6) + 0.0:.6f}"


class Point(SimpleNamespace):
    """Every link setting as the table spells it, and `detector`, `seed` and `precision`.

    Attributes:
        added: the names of the added settings that it uses, which may be a later release's.
        key: its fixed settings in their order, and then `name=value` for each of those.
    """

    __slots__ = ("added", "key")  # apart from the cells

    def __init__(self, **cells: Any) -> None:
        super().__init__(**cells)
        others = cells.keys() - FIXED_SETTINGS
        self.added = sorted(name for name in others if not self.is_implied(name))
        cells |= {name: _plain(cells[name]) for name in (*_REALS, "detector") if name not in others}
        added = (f"{name}={_plain(cells[name])}" for name in self.added)
        self.key = *(cells[name] for name in FIXED_SETTINGS), *added

    @classmethod
    def of_row(cls, row: Mapping[Any, Any]) -> "Point":
        """That of a table's row, which has the fixed settings at least."""
        added = [name for name in str(row.get("added_settings")).split() if name in row]
        cells = {name: row[name] for name in (*FIXED_SETTINGS, *added)}
        cells |= {n: row.get(n, LINK_SETTINGS[n].implied_by(row)) for n in ADDED_SETTINGS}
        return cls(**cells | {"detector": str(row["detector"])})

    def is_implied(self, name: str) -> bool:
        cells = vars(self)
        return name in LINK_SETTINGS and cells[name] == LINK_SETTINGS[name].implied_by(cells)

    def replaced(self, **cells: Any) -> "Point":
        return Point(**vars(self) | cells)

    @property
    def detector_name(self) -> str:
        return self.detector.partition(":")[0]

    @property
    def _user_symbols(self) -> int:
        return self.data_symbols * self.active_subcarriers

    @property
    def frame_symbols(self) -> int:
        return self.users * self._user_symbols

    @property
    def frame_coded_bits(self) -> int:
        return self.frame_symbols * BITS_PER_SYMBOL[self.modulation]

    @property
    def frame_bits(self) -> int:
        """Those of the messages."""
        return self.users * _bits_and_blocks(self.code, self._user_symbols, self.modulation)[0]

    @property
    def frame_blocks(self) -> int:
        """Zero without a code."""
        return self.users * _bits_and_blocks(self.code, self._user_symbols, self.modulation)[1]
