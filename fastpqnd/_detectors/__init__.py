"""The detectors. To add one, write its class and its kernel, and list the class here."""

from .._settings import Registry
from .base import Detector
from .iterative import Iterative
from .linear import MRC, ZF
from .newton import Newton
from .onebox import OneBox
from .pqnd import PQND, PQNDZF

DETECTORS = Registry[Detector](PQND, MRC, ZF, OneBox, PQNDZF, Newton)

__all__ = ["DETECTORS", "MRC", "PQND", "PQNDZF", "ZF", "Detector", "Iterative", "Newton", "OneBox"]
