"""The channel codes that a link can use."""

from dataclasses import dataclass
from typing import Any, ClassVar

from ..._errors import InputError
from ..._validation.components import Component, Registry, parse_value, setting
from ..._validation.scalars import real, whole
from .blocks import split
from .limits import LEAST_MESSAGE_BITS, LEAST_RATE, MOST_RATE, nearest_k, nearest_n, objection

check_iterations = whole(1, 10**4)


def _check_rate(argument: str, value: Any) -> float:
    """A number, or a fraction such as 2/3, which a text form reads as a pair."""
    match parse_value(value) if isinstance(value, str) else value:
        case (int(numerator), int(denominator)) if 0 < numerator <= denominator:
            value = numerator / denominator
    return real(LEAST_RATE, MOST_RATE)(argument, value)


@dataclass(frozen=True)
class Code(Component):
    """Each user sends n coded bits in a frame, in symbols of `width` bits."""

    def message_bits(self, n: int) -> int:
        """How many message bits n coded bits carry."""
        return n

    def block_count(self, n: int, width: int) -> int:
        """How many code blocks n coded bits hold, in symbols of `width` bits."""
        return 0

    def check_fit(self, n: int, width: int) -> None:
        """Raise `InputError` if the code cannot fill n bits, in symbols of `width` bits."""


@dataclass(frozen=True)
class Uncoded(Code):
    name: ClassVar = "none"


@dataclass(frozen=True, kw_only=True)
class LDPC(Code):
    r"""The LDPC codes of 5G (3GPP TS 38.212), as a link's `code`.

    Each user sends $n = S V_a \log_2 M$ coded bits in a slot of $S$ symbols, which carry
    $k = \mathrm{round}(\mathrm{rate} \cdot n)$ message bits, as `ldpc_encode` lays them out.

    Args:
        rate: from 30/1024 to 0.95. The text form also takes a fraction: `"ldpc:rate=2/3"`.
        iterations: the most passes that the decoder makes over a block.

    Examples:
        >>> import fastpqnd as fp
        >>> str(fp.LDPC(rate=0.75, iterations=10))
        'ldpc:rate=0.75:iterations=10'
    """

    name: ClassVar = "ldpc"
    rate: float = setting(0.5, _check_rate)
    iterations: int = setting(20, check_iterations)

    def _changed(self) -> dict[str, Any]:
        # A code is known by its rate, so its label always has that.
        return {"rate": self.rate} | super()._changed()

    def message_bits(self, n: int) -> int:
        return round(self.rate * n)

    def block_count(self, n: int, width: int) -> int:
        return sum(split(self.message_bits(n), n, width).values())

    def check_fit(self, n: int, width: int) -> None:
        k = self.message_bits(n)
        if not (why := objection(k, n, width)):
            return
        if nearest := nearest_k(k, n, width):
            fix = f"the nearest that works is rate={_shortest_rate(nearest, n)}"
        else:
            least = nearest_n(LEAST_MESSAGE_BITS, n, width) // width
            fix = f"no rate works with fewer than {least} active subcarriers at this modulation"
        raise InputError("code", str(self), f"a user sends {n} bits in a frame, and {why}; {fix}")


def _shortest_rate(k: int, n: int) -> float:
    """The rate with the fewest digits that gives k of n bits."""
    rates = (min(max(round(k / n, digits), LEAST_RATE), MOST_RATE) for digits in range(1, 17))
    return next((rate for rate in rates if round(rate * n) == k), MOST_RATE)


CODES = Registry[Code](Uncoded, LDPC)


def check_code(argument: str, value: Any) -> Code:
    return CODES(argument, Uncoded() if value is None else value)
