"""A user's own detector, to race in a sweep."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from .._errors import InputError
from .._link.adc import AdcBits
from .._signatures import as_typed
from .._validation.components import fold, setting
from .._validation.scalars import one_line
from .._validation.user_functions import check_version, name_of
from .base import Detector
from .registry import DETECTORS

_PARAMETERS = ("received", "response", "noise_var", "modulation", "thresholds")
_ACTIVE, _ADC = ("active_subcarriers",), ("adc_bits", "adc_step")


def _named(signature: inspect.Signature) -> list[str]:
    """The ADC's keywords count as a pair, since one alone may have a meaning of the user's."""
    groups = (group for group in (_ACTIVE, _ADC) if signature.parameters.keys() >= set(group))
    return [name for group in groups for name in group]


def _check_function(argument: str, value: Any) -> Callable[..., Any]:
    advice = f"use a function of ({', '.join(_PARAMETERS)}) that returns (K, V) soft symbols"
    if not callable(value) or inspect.isclass(value):
        raise InputError(argument, value, advice)
    try:
        with contextlib.suppress(ValueError):  # compiled functions may have no signature
            signature = inspect.signature(value)
            signature.bind(*_PARAMETERS, **dict.fromkeys(_named(signature)))
    except TypeError as error:
        raise InputError(argument, name_of(value), f"{error}; {advice}") from None
    return value


def _check_label(argument: str, value: Any) -> str | None:
    if value is None:
        return None
    label = one_line(argument, value)
    # Users' functions could be called `auto` before that detector came, so they still can.
    if fold(value.partition(":")[0]) in set(map(fold, DETECTORS.names)) - {"auto"}:
        advice = 'a built-in detector has that name; use fp.Custom(function, label="another")'
        raise InputError(argument, value, advice)
    return label


@as_typed
@dataclass(frozen=True)
class Custom(Detector):
    """Your own detector, with a label and a version. A sweep also takes the bare function.

    The function gets one frame at a time, with the first five arguments of `detect`, by position:

    | Argument | Holds |
    |---|---|
    | `received` | `(N, V)` complex samples, in the sweep's precision |
    | `response` | `(N, K, V)` complex, in FFT order. With estimated CSI, it is the estimate |
    | `noise_var` | $N_0$ |
    | `modulation` | Its name, such as `"16qam"` |
    | `thresholds` | `(N,)` complex |

    It returns `(K, V)` soft symbols on the scale of `modulate`, as a list or an array of any
    library.

    It also gets the keyword `active_subcarriers` if it names it, and the pair `adc_bits` and
    `adc_step` if it names both. Through `**keywords` it gets those that the link needs. On a link
    that is not one-bit it must take that pair.

    Args:
        function: The detector.
        label: What its rows are called; by default, the function's name. It is one line without
            semicolons, and differs by more than letter case from the built-in names and the other
            labels.
        version: Such as `"v2"`. Saved rows resume only under the same version, which by default is
            a digest of the function's code.

    Examples:
        >>> import fastpqnd as fp
        >>> def louder(*frame, **keywords):
        ...     return 1.1 * fp.detect(*frame, **keywords)
        >>> mine = fp.Custom(louder, label="PQND, scaled", version="v1")
        >>> fp.sweep(detector=[mine, "pqnd"], snr_db=5, max_frames=5).detector.tolist()
        ['PQND, scaled', 'pqnd']
    """

    name: ClassVar = "custom"
    function: Callable[..., Any] = setting(None, _check_function)
    label: str | None = setting(None, _check_label)
    version: str | None = setting(None, check_version)

    def __post_init__(self) -> None:
        super().__post_init__()
        label = self.label or _check_label("detector", name_of(self.function))
        object.__setattr__(self, "label", label)

    def keywords(self, active: int, subcarriers: int) -> dict[str, int]:
        """V_a, if it has that parameter or, where there is a guard band, takes any keyword."""
        return dict.fromkeys(_ACTIVE, active) if self._gets(_ACTIVE, active < subcarriers) else {}

    def gets_adc(self, adc_bits: AdcBits) -> bool:
        """Whether it is passed `adc_bits` and `adc_step` on a link of that resolution."""
        return self._gets(_ADC, adc_bits != 1)

    def check_adc(self, adc_bits: AdcBits) -> None:
        if adc_bits != 1 and not self.gets_adc(adc_bits):
            advice = (
                f"with adc_bits={adc_bits!r} its samples are not signs; give the function the "
                "keywords adc_bits and adc_step, as fp.detect has them, or sweep it at one bit"
            )
            raise InputError("detector", str(self), advice)

    def _gets(self, keywords: tuple[str, ...], is_needed: bool) -> bool:
        try:
            signature = inspect.signature(self.function)
        except ValueError:
            return False
        takes_any = any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())
        return set(keywords) <= set(_named(signature)) or (takes_any and is_needed)

    def __str__(self) -> str:
        return str(self.label)

    def __hash__(self) -> int:
        return hash(self.label)  # the function may be unhashable


def check_contender(argument: str, value: Any) -> Detector:
    """A built-in detector, or a user's own."""
    if isinstance(value, Custom):
        return value
    if callable(value) and not inspect.isclass(value):
        return Custom(_check_function(argument, value))
    return DETECTORS(argument, value)
