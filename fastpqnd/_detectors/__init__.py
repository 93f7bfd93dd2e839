"""The detectors: a class for each, and their registry."""

from .auto import Auto
from .base import Detector
from .em import EM, IEM
from .iterative import Iterative
from .linear import LMMSE, MRC, ZF
from .message_passing import EP, GAMP
from .newton import Newton
from .onebox import OneBox
from .pqnd import PQND, PQNDZF
from .registry import DETECTORS

__all__ = [
    "DETECTORS",
    "EM",
    "EP",
    "GAMP",
    "IEM",
    "LMMSE",
    "MRC",
    "PQND",
    "PQNDZF",
    "ZF",
    "Auto",
    "Detector",
    "Iterative",
    "Newton",
    "OneBox",
]
