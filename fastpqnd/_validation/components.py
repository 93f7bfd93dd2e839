"""Frozen dataclasses that check their fields, and the text form `name:key=value:key=value`."""

import contextlib
import dataclasses
import functools
from typing import Any, ClassVar, Generic, Self, TypeVar

from .._errors import InputError, check_keywords, suggest
from .scalars import Check

_WORDS = {"none": None, "true": True, "false": False}
# Commas already part the values of a sweep, so a list inside a text form uses slashes.
_LIST_SEPARATOR = "/"


def setting(default: Any, check: Check) -> Any:
    return dataclasses.field(default=default, metadata={"check": check})


def parse_value(text: str) -> Any:
    """Read a number, a word such as `none`, or a list. Other text is left for a check to refuse."""
    text = text.strip()
    if _LIST_SEPARATOR in text:
        return tuple(map(parse_value, text.split(_LIST_SEPARATOR)))
    for number in int, float:
        with contextlib.suppress(ValueError):
            return number(text.replace("−", "-"))  # a minus sign pasted from a paper
    return _WORDS.get(text.lower(), text)


def format_value(value: Any) -> str:
    if isinstance(value, tuple):
        return _LIST_SEPARATOR.join(map(format_value, value))
    return str(value).lower().removesuffix(".0")


def fold(name: str) -> str:
    """Drop what does not matter in a name: case, hyphens, underscores and spaces."""
    return "".join(name.lower().split()).replace("-", "").replace("_", "")


@dataclasses.dataclass(frozen=True)
class Checked:
    """Base of dataclasses whose fields are all made with `setting`."""

    def __new__(cls, *values: Any, **keywords: Any) -> Self:
        check_keywords(cls.__name__, keywords, (field.name for field in dataclasses.fields(cls)))
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = field.metadata["check"](field.name, getattr(self, field.name))
            object.__setattr__(self, field.name, value)


@dataclasses.dataclass(frozen=True)
class Component(Checked):
    """A detector, channel or quantizer. `str` gives its text form, without the defaults."""

    name: ClassVar[str]

    def __str__(self) -> str:
        assignments = (f"{key}={format_value(value)}" for key, value in self._changed().items())
        return ":".join([self.name, *assignments])

    def _changed(self) -> dict[str, Any]:
        values = ((field, getattr(self, field.name)) for field in dataclasses.fields(self))
        return {field.name: value for field, value in values if value != field.default}

    def _refuse_overridden(self, override: str, overridden: list[str]) -> None:
        """A parameter that another makes idle would label a curve that it had no part in."""
        changed = self._changed()
        for key in overridden:
            if override in changed and key in changed:
                raise InputError(key, changed[key], f"{override} overrides it; drop one of the two")


_Kind = TypeVar("_Kind", bound=Component)


class Registry(Generic[_Kind]):
    """The components of one kind. It is also the check that turns a text form into one."""

    def __init__(self, *classes: type[_Kind], hint: str = "") -> None:
        self.classes = classes
        self.names = [cls.name for cls in classes]
        self._hint = hint
        # Parsing takes longer than a small detection does, and components are frozen.
        self._from_text = functools.lru_cache(maxsize=256)(self._parse)

    def __call__(self, argument: str, value: Any) -> _Kind:
        if isinstance(value, self.classes):
            return value
        if isinstance(value, type) and value in self.classes:
            return value()
        if not isinstance(value, str):
            advice = f"use one of {', '.join(self.names)}, as text or as an object{self._hint}"
            raise InputError(argument, value, advice)
        return self._from_text(argument, value)

    def _named(self, name: str) -> type[_Kind] | None:
        return next((cls for cls in self.classes if fold(cls.name) == fold(name)), None)

    def _parse(self, argument: str, value: str) -> _Kind:
        if "," in value:
            raise InputError(argument, value, "give one name per string, and several as a list")
        name, *assignments = value.split(":")
        cls = self._named(name)
        if len(words := value.split()) > 1 and all(self._named(w.partition(":")[0]) for w in words):
            advice = (
                f"a space does not part names; for {len(words)} of them, write {','.join(words)} "
                "on the command line, or a list in Python"
            )
            raise InputError(argument, value, advice + (f"; for one, {cls.name}" if cls else ""))
        if cls is None:
            raise InputError(argument, value, f"unknown name; {suggest(name, self.names)}")
        try:
            return cls(**_parse_assignments(cls, assignments))
        except InputError as error:
            raise InputError(argument, value, str(error)) from None


def _parse_assignments(cls: type[Component], assignments: list[str]) -> dict[str, Any]:
    names = {fold(field.name): field.name for field in dataclasses.fields(cls)}
    keywords: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        key = names.get(fold(key), key)
        if not equals or key in keywords:
            raise InputError("parameter", assignment, "give each parameter once, as key=value")
        keywords[key] = parse_value(text)
    check_keywords(cls.name, keywords, names.values())
    return keywords
