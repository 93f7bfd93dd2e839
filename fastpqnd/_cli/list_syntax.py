"""Lists and ranges as the command line takes them: `64,128` and `-5:5:30`."""

import math
import re
from fractions import Fraction
from typing import Any

from .._errors import InputError
from .._sweeps.grid import require_room_for_rows
from .._validation.components import parse_value


def parse_names(argument: str, text: str) -> list[str]:
    if re.search(r"=[^:,]*,\s*[\d.]+\s*(,|$)", text):
        advice = "commas part whole entries; inside one, write a list as 1/0.5 and a decimal as 0.5"
        raise InputError(argument, text, advice)
    items = [item.strip() for item in text.split(",")]
    if not all(items):
        raise InputError(argument, text, "a value is missing; put one comma between values")
    return items


def parse_numbers(argument: str, text: str) -> list[Any]:
    """Read numbers and inclusive ranges, start:step:stop or start:stop.

    >>> parse_numbers("snr_db", "-5:2.5:0,30")
    [-5, -2.5, 0, 30]
    """
    items = parse_names(argument, text)
    return [
        x
        for item in items
        for x in (_range(argument, item) if ":" in item else [parse_value(item)])
    ]


def _range(argument: str, text: str) -> list[float]:
    numbers = [parse_value(part) for part in text.split(":")]
    if len(numbers) > 3 or not all(type(n) in (int, float) and abs(n) < 1e18 for n in numbers):
        raise InputError(argument, text, "write a range as start:step:stop, such as -5:5:30")
    # Exact arithmetic, so that 0:0.1:0.3 ends on 0.3.
    start, *middle, stop = (Fraction(str(number)) for number in numbers)
    step = middle[0] if middle else Fraction(1)
    if step <= 0 or stop < start:
        advice = (
            "the range is empty or backward; use start:step:stop, with start ≤ stop and step > 0"
        )
        raise InputError(argument, text, advice)
    if start < stop < start + step:
        advice = "the first step overshoots the stop; the order is start:step:stop"
        raise InputError(argument, text, advice)
    count = math.floor((stop - start) / step) + 1
    require_room_for_rows(count, argument, text)
    values = (start + index * step for index in range(count))
    return [int(value) if value.denominator == 1 else float(value) for value in values]
