"""Lists and ranges as the command line takes them: `64,128`, `[0 5]` and `-5:5:30`."""

import itertools
import math
import re
from fractions import Fraction
from typing import Any

import click

from .._errors import InputError
from .._sweeps.grid import require_room_for_rows
from .._validation.components import parse_value

_BRACKETS = {"[": "]", "(": ")", "{": "}"}
_QUOTED = r"""'[^']*'|"[^"]*\""""


def _unbracketed(text: str) -> str:
    """The inside of a list, tuple or cell array, without the comma that may end it."""
    text = text.strip()
    if _BRACKETS.get(text[:1]) == text[-1:]:
        return text[1:-1].strip().removesuffix(",")
    return text


def _require_all(argument: str, text: str, items: list[str]) -> list[str]:
    if not all(items):
        raise InputError(argument, text, "a value is missing; put one comma between values")
    return items


def parse_names(argument: str, text: str) -> list[str]:
    """Read names between commas, or a list of quoted ones.

    >>> parse_names("detector", "{'pqnd' 'zf'}")
    ['pqnd', 'zf']
    """
    inside = _unbracketed(text)
    if re.fullmatch(rf"(?:(?:{_QUOTED})[\s,;]*)+", inside):
        return _require_all(argument, text, [x[1:-1] for x in re.findall(_QUOTED, inside)])
    if re.search(r"=[^:,]*,\s*[\d.]+\s*[])]?(,|$)", inside):
        advice = "commas part whole entries; inside one, write a list as 1/0.5 and a decimal as 0.5"
        raise InputError(argument, text, advice)
    return _require_all(argument, text, [item.strip() for item in inside.split(",")])


def parse_numbers(argument: str, text: str) -> list[Any]:
    """Read numbers and inclusive ranges, start:step:stop or start:stop.

    >>> parse_numbers("snr_db", "-5:2.5:0,30")
    [-5, -2.5, 0, 30]
    >>> parse_numbers("snr_db", "[30:-5:20 0]")
    [30, 25, 20, 0]
    """
    inside = re.sub(r"\s*:\s*", ":", _unbracketed(text))
    if re.search(r"[][(){}]", inside):
        advice = (
            "write numbers and inclusive ranges, as in -5:5:30,40; a list in brackets needs both "
            "of them, and quotes around it if it has spaces"
        )
        raise InputError(argument, text, advice)
    items = [item.strip("'\"") for item in re.split(r"\s*[,;]\s*|\s+", inside)]
    _require_all(argument, text, items)
    if ";" in inside and re.search(r"\d,\d", inside):
        raise InputError(argument, text, "use decimal points, and part all values in one way")
    _check_for_split_numbers(argument, text, items)
    return [
        x
        for item in items
        for x in (_range(argument, item) if ":" in item else [parse_value(item)])
    ]


def _check_for_split_numbers(argument: str, text: str, items: list[str]) -> None:
    """A thousands separator or a decimal comma would make two values of one."""
    for before, after in itertools.pairwise(items):
        head, tail = before.rpartition(":")[2].lstrip("+-−"), after.partition(":")[0]
        if not (head.isdecimal() and tail.isdecimal()):
            continue
        reading = f"this reads as two values, {head} and {tail}"
        fix = "write one number without thousands separators, and with a decimal point"
        is_group = len(head) <= len(tail) == 3 and head[0] != "0"
        # A list of equal widths, such as 05,10, is padded on purpose.
        if tail[0] == "0" and (is_group or len(head) < len(tail)):
            raise InputError(argument, text, f"{reading}; {fix}, or two without leading zeros")
        if is_group and f"{before},{after}" in text and _is_likelier_one(int(head), int(tail)):
            click.echo(f"fastpqnd: warning: in {text!r}, {reading}; if not, {fix}", err=True)


def _is_likelier_one(head: int, tail: int) -> bool:
    """8,192 and 1,200 are, but not 8,128 or 64,100."""
    return (1000 * head + tail).bit_count() == 1 or (head < 10 and tail.bit_count() > 1)


def _range(argument: str, text: str) -> list[float]:
    numbers = [parse_value(part) for part in text.split(":")]
    if len(numbers) > 3 or not all(type(n) in (int, float) and abs(n) < 1e18 for n in numbers):
        raise InputError(argument, text, "write a range as start:step:stop, such as -5:5:30")
    # Exact arithmetic, so that 0:0.1:0.3 ends on 0.3.
    start, *middle, stop = (Fraction(str(number)) for number in numbers)
    step = middle[0] if middle else Fraction(1)
    if step == 0 or (stop - start) * step < 0:
        advice = (
            "the range is empty or backward; use start:step:stop, "
            "with step > 0 to rise and step < 0 to fall"
        )
        raise InputError(argument, text, advice)
    if 0 < (stop - start) / step < 1:
        advice = "the first step overshoots the stop; the order is start:step:stop"
        raise InputError(argument, text, advice)
    count = math.floor((stop - start) / step) + 1
    require_room_for_rows(count, argument, text)
    values = (start + index * step for index in range(count))
    return [int(value) if value.denominator == 1 else float(value) for value in values]
