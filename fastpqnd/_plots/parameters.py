"""A component's parameter along x, such as a detector's `iterations` or the CSI's `pilots`."""

import contextlib
import dataclasses
import functools
import math
from typing import Any

import numpy as np
import pandas as pd

from .._detectors import DETECTORS
from .._errors import InputError
from .._link.csi import kind_of, pilot_count
from .._link.settings import LINK_SETTINGS
from .._validation.components import Component, parse_value
from .labels import TEXT_FORMS

# True in the rows whose component lacks the parameter. Those are drawn level, from end to end.
IS_LEVEL = "is level"


def parameters_of(table: pd.DataFrame) -> dict[str, list[float]]:
    """Each row's value of each numeric parameter, by names such as `csi.pilots`. NaN for none."""
    users, found = table["users"] if "users" in table else [math.nan] * len(table), {}
    for setting in (name for name in TEXT_FORMS if name in table):
        rows = [_numbers(setting, str(t), k) for t, k in zip(table[setting], users, strict=True)]
        for name in dict.fromkeys(name for row in rows for name in row):
            found[f"{setting}.{name}"] = [row.get(name, math.nan) for row in rows]
    return found


def value_count(table: pd.DataFrame, x: str, values: list[float]) -> int:
    """The most values that it takes in one component: two detectors' defaults are no curve."""
    setting, _, parameter = x.partition(".")
    components = [_without(parameter, str(text)) for text in table[setting]]
    return int(pd.Series(values).groupby(components).nunique().max())


def with_parameter(table: pd.DataFrame, x: str) -> pd.DataFrame:
    """Give it a column, and repeat the rows that lack it at both ends."""
    values = np.array(parameters_of(table)[x])
    table, lacks = table.assign(**{x: values, IS_LEVEL: np.isnan(values)}), np.isnan(values)
    ends = (table[lacks].assign(**{x: end}) for end in {np.nanmin(values), np.nanmax(values)})
    order = np.argsort(np.r_[np.flatnonzero(~lacks), np.tile(np.flatnonzero(lacks), 2)])
    joined = pd.concat([table[~lacks], *ends]) if lacks.any() else table
    return joined.iloc[order[order < len(joined)]]  # the legend keeps the table's order


def without_parameter(table: pd.DataFrame, x: str) -> pd.DataFrame:
    """Take it out of its text forms, so that they name whole curves."""
    if "." not in x:
        return table
    setting, _, parameter = x.partition(".")
    return table.assign(**{setting: [_without(parameter, str(text)) for text in table[setting]]})


def _without(parameter: str, text: str) -> str:
    return ":".join(part for part in text.split(":") if not part.startswith(f"{parameter}="))


@functools.lru_cache(maxsize=1024)
def _numbers(setting: str, text: str, users: float) -> dict[str, float]:
    """Those that a text form states, and a built-in component's defaults."""
    values: dict[str, Any] = {}
    check = DETECTORS if setting == "detector" else LINK_SETTINGS[setting].check
    with contextlib.suppress(InputError):  # a user's label, or a loaded channel
        if isinstance(component := check(setting, text), Component):
            values = dataclasses.asdict(component)
        if setting == "csi" and users > 0 and (pilots := pilot_count(text, int(users))):
            values = dataclasses.asdict(kind_of(text)) | {"pilots": pilots}
    stated = (part.partition("=") for part in text.split(":")[1:])
    values |= {name: parse_value(value) for name, _, value in stated if name != "digest"}
    return {name: value for name, value in values.items() if type(value) in (int, float)}
