"""What is declared about a link setting. All else that concerns it derives from this."""

import dataclasses
import enum
import inspect
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._validation.scalars import Check


class Spelling(enum.Enum):
    """How a setting is typed after its flag, and spelt in a table."""

    WHOLE = enum.auto()  # also any word that its check gives back, such as "ideal"
    REAL = enum.auto()
    TEXT = enum.auto()  # a name, or a component's text form


class SameAs(NamedTuple):
    """An implied value that is another setting's."""

    name: str


class Rule:
    """A check across settings, which the parameters of `check` name. It raises `InputError`.

    A sweep tries every combination of their values, but only the least and the greatest of those
    in `at_extremes`.
    """

    def __init__(self, check: Callable[..., object], at_extremes: tuple[str, ...] = ()) -> None:
        self._check, self._at_extremes = check, at_extremes
        self._names = list(inspect.signature(check).parameters)

    def check_link(self, link: object) -> None:
        self._check(*(getattr(link, name) for name in self._names))

    def check_grid(self, axes: Mapping[str, Sequence[Any]]) -> None:
        ends = {name: sorted({min(axes[name]), max(axes[name])}) for name in self._at_extremes}
        for values in itertools.product(*(ends.get(name, axes[name]) for name in self._names)):
            self._check(*values)


@dataclass(frozen=True)
class Setting:
    """One link setting.

    Attributes:
        check: turns what a user gives into the value that a link holds.
        help: one line, for `--help` and the docstrings.
        label: its words in a legend: a template for its text, or a function of that text.
            Without one, a name goes in capitals.
        axis: its label along x, if it can be plotted there.
        implied: the value that links had before there was this setting, so every new one needs
            it. At this value it stays out of keys, checksums and titles, so it must never change.
            None in a link stands for it.
        rule: what it demands of other settings.
        swept: what a sweep takes by default, if not the link's default.
        sets_work: whether it bears on the kernels, the memory or the time that a frame needs.
        shares_draw: whether links that differ in it have the same channel, symbols and unit noise.
    """

    name: str
    type: Any  # as it was typed
    default: Any
    check: Check
    spelling: Spelling
    help: str
    label: str | Callable[[str], str] | None = None
    axis: str | None = None
    implied: Any = None
    rule: Rule | None = None
    swept: range | None = None
    sets_work: bool = True
    shares_draw: bool = False

    @property
    def sweep_default(self) -> Any:
        return self.swept or self.default

    def implied_by(self, row: Any) -> Any:
        """The implied cell beside a row's other settings, or the implied column of a table."""
        return row.get(self.implied.name) if isinstance(self.implied, SameAs) else self.implied


def link_setting(default: Any, check: Check, spelling: Spelling, help: str, **more: Any) -> Any:
    """A dataclass field. The arguments are the attributes of `Setting`."""
    metadata = {"check": check, "spelling": spelling, "help": help, **more}
    return dataclasses.field(default=default, metadata=metadata)


def settings_of(cls: type) -> dict[str, Setting]:
    return {
        field.name: Setting(field.name, field.type, field.default, **field.metadata)
        for field in dataclasses.fields(cls)
    }
