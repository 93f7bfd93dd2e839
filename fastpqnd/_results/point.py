"""Which point a row is: its settings, and the key that matches it to saved rows."""

import functools
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from .._link.coding.codes import CODES
from .._link.declaration import Spelling
from .._link.modulation import BITS_PER_SYMBOL
from .._link.settings import LINK_SETTINGS, LinkSettings

_REALS = [name for name, each in LINK_SETTINGS.items() if each.spelling is Spelling.REAL]
_TEXTS = [name for name, each in LINK_SETTINGS.items() if each.spelling is Spelling.TEXT]
_OF_FORMAT_1, _OF_FORMAT_2 = (
    [name for name, each in LINK_SETTINGS.items() if each.since == version] for version in (1, 2)
)
_ADDED = sorted(name for name, each in LINK_SETTINGS.items() if each.since > 1)


def link_cells(link: LinkSettings, text_form: Callable[[Any], str] = str) -> dict[str, Any]:
    """A link's settings as a table holds them."""
    cells = {name: getattr(link, name) for name in LINK_SETTINGS}
    for name in _ADDED:
        if cells[name] is None:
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


class Point(SimpleNamespace):
    """Every link setting as the table spells it, and `detector`, `seed` and `precision`."""

    __slots__ = ("key",)  # apart from the cells

    def __init__(self, **cells: Any) -> None:
        super().__init__(**cells)
        self.key = self._key()

    def _key(self) -> tuple[Any, ...]:
        """Without what an editor may change: a label's case, and a real's last digits.

        Checksums derive from this, and those of older formats must still hold. So a setting at its
        implied value is left out, and the two of format 2 come and go together, unnamed.
        """
        cells = vars(self)
        said = [name for name in _ADDED if cells[name] != LINK_SETTINGS[name].implied_by(cells)]
        cells = cells | {name: f"{round(cells[name], 6) + 0.0:.6f}" for name in _REALS}
        key = [cells[name] for name in _OF_FORMAT_1]
        key += self.detector.upper().casefold(), self.seed, self.precision
        if said:
            if any(name in said for name in _OF_FORMAT_2):
                key += [cells[name] for name in _OF_FORMAT_2]
            key += [f"{name}={cells[name]}" for name in said if name not in _OF_FORMAT_2]
        return tuple(key)

    @property
    def frame_symbols(self) -> int:
        return self.users * self.active_subcarriers

    @property
    def frame_coded_bits(self) -> int:
        return self.frame_symbols * BITS_PER_SYMBOL[self.modulation]

    @property
    def frame_bits(self) -> int:
        """Those of the messages."""
        return self.users * _bits_and_blocks(self.code, self.active_subcarriers, self.modulation)[0]

    @property
    def frame_blocks(self) -> int:
        """Zero without a code."""
        return self.users * _bits_and_blocks(self.code, self.active_subcarriers, self.modulation)[1]

    def with_seed(self, seed: int) -> "Point":
        return Point(**vars(self) | {"seed": seed})
