"""The results table: a row per link and detector."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ._counts import Counts
from ._intervals import ber_interval
from ._link import Link
from ._modulation import BITS_PER_SYMBOL
from ._settings import Component
from ._study import LINK_SETTINGS, Budget

FORMAT_VERSION = 1
# The columns that say which point a row is.
SETTINGS = (*LINK_SETTINGS, "detector", "iteration", "seed", "precision")
COLUMNS = (
    *LINK_SETTINGS,
    *("detector", "seed", "frames", "bits", "bit_errors", "frame_errors"),
    *("ber", "ber_low", "ber_high", "ser", "evm_db", "stopped_by", "seconds"),
    *("precision", "symbol_errors", "squared_bit_errors", "error_energy", "format_version"),
)
CONVERGENCE_COLUMNS = ("iteration", "log_likelihood")
# An exact estimate would otherwise have an EVM of −∞ dB.
_LEAST_ERROR_POWER = 1e-30


def make_row(
    link: Link, detector: Component, counts: Counts, budget: Budget, seed: int, dtype: np.dtype
) -> dict[str, Any]:
    frame_symbols = link.users * link.subcarriers
    frame_bits = frame_symbols * BITS_PER_SYMBOL[link.modulation]
    symbols, bits = counts.frames * frame_symbols, counts.frames * frame_bits
    ber_low, ber_high = ber_interval(counts, frame_bits)
    return {
        **vars(link),
        **vars(counts),
        "channel": str(link.channel),
        "quantizer": str(link.quantizer),
        "detector": str(detector),
        "seed": seed,
        "precision": np.finfo(dtype).dtype.name,
        "bits": bits,
        "ber": counts.bit_errors / bits,
        "ber_low": ber_low,
        "ber_high": ber_high,
        "ser": counts.symbol_errors / symbols,
        "evm_db": 10 * math.log10(max(counts.error_energy / symbols, _LEAST_ERROR_POWER)),
        "stopped_by": counts.stopped_by(budget) or "interrupted",
        "format_version": FORMAT_VERSION,
    }


def make_table(rows: Iterable[dict[str, Any]], extra: Iterable[str] = ()) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=[*COLUMNS, *extra])


@contextlib.contextmanager
def handing_back(table_so_far: Callable[[], pd.DataFrame]) -> Iterator[None]:
    """Attach what has been computed to whatever exception ends a run."""
    try:
        yield
    except BaseException as error:
        error.table = table_so_far()  # type: ignore[attr-defined]
        error.add_note("The rows computed so far are in this exception's `table`.")
        raise


def split_settings(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Return the settings that vary within a table, and those that do not."""
    present = [name for name in SETTINGS if name in table]
    varying = [name for name in present if table[name].nunique(dropna=False) > 1]
    return varying, [name for name in present if name not in varying]
