"""Public signatures that read as they were typed.

Their modules postpone annotations, which so stay text. Python would show that in quotes.
"""

import inspect
from typing import Any, TypeVar

_Callable = TypeVar("_Callable")


class _Unquoted(str):
    __repr__ = str.__str__


def _unquoted(annotation: Any) -> Any:
    return _Unquoted(annotation) if isinstance(annotation, str) else annotation


def as_typed(public: _Callable) -> _Callable:
    """A decorator for a function, or for a class with an `__init__` of its own."""
    function: Any = vars(public)["__init__"] if isinstance(public, type) else public
    signature = inspect.signature(function)
    function.__signature__ = signature.replace(
        parameters=[
            p.replace(annotation=_unquoted(p.annotation)) for p in signature.parameters.values()
        ],
        return_annotation=_unquoted(signature.return_annotation),
    )
    return public
