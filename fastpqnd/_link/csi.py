"""What the receiver knows of the channel. To add an estimator, add its class here."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from .._validation.components import Component, Registry, setting
from .._validation.scalars import flag, optional, whole

if TYPE_CHECKING:
    from ..kernels.compiler.jit import Entry

PERFECT = "perfect"
_PILOTS_PER_USER = 2


@dataclass(frozen=True)
class Csi(Component):
    def pilot_count(self, users: int) -> int:
        """The OFDM symbols of pilots in each slot."""
        return 0

    @property
    def refinements(self) -> int:
        """How often it estimates again, with the detected data as further pilots."""
        return 0

    @property
    def needs_slot(self) -> bool:
        """Whether estimation and detection bear on each other, so that Python must lead them."""
        return False


@dataclass(frozen=True)
class _Perfect(Csi):
    name: ClassVar = PERFECT


@dataclass(frozen=True)
class ChannelEstimator(Csi):
    """It estimates from the pilots. If it is `aware`, the detector is told the expected error."""

    iterations: ClassVar[int] = 1
    # The kernels of the ADC that it calls.
    calls: ClassVar[frozenset[str]]
    pilots: int | None = setting(None, optional(whole(1, 10**4)))
    aware: bool = setting(False, flag)

    def kernel(self) -> "Entry":
        """Of `estimator_signature`. Import it in here, to keep `--help` quick."""
        raise NotImplementedError

    def pilot_count(self, users: int) -> int:
        return self.pilots or _PILOTS_PER_USER * users

    @property
    def needs_slot(self) -> bool:
        return self.aware or self.refinements > 0


@dataclass(frozen=True)
class _Bussgang(ChannelEstimator):
    name: ClassVar = "bussgang"
    calls: ClassVar = frozenset({"linearise"})

    def kernel(self) -> "Entry":
        from ..kernels.estimators.bussgang import bussgang

        return bussgang


@dataclass(frozen=True)
class _Estimated(ChannelEstimator):
    name: ClassVar = "estimated"
    iterations: ClassVar = 10
    calls: ClassVar = frozenset({"score"})

    def kernel(self) -> "Entry":
        from ..kernels.estimators.propagation import propagate

        return propagate


@dataclass(frozen=True)
class _Joint(_Estimated):
    name: ClassVar = "joint"
    aware: bool = setting(True, flag)
    rounds: int = setting(2, whole(1, 100))

    @property
    def refinements(self) -> int:
        return self.rounds


ESTIMATORS = Registry[ChannelEstimator](_Bussgang, _Estimated, _Joint)
KINDS = Registry[Csi](_Perfect, *ESTIMATORS.classes)


def check_csi(argument: str, value: Any) -> str:
    return str(KINDS(argument, value))


def kind_of(csi: str) -> Csi:
    return KINDS("csi", csi)


def pilot_count(csi: str, users: int) -> int:
    return kind_of(csi).pilot_count(users)
