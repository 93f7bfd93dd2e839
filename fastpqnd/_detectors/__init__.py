"""The detectors. To add one, write its class and its kernel, and list the class here."""

from .._settings import Registry
from .base import Detector
from .linear import MRC, ZF
from .pqnd import PQND

DETECTORS = Registry[Detector](PQND, MRC, ZF)

__all__ = ["DETECTORS", "MRC", "PQND", "ZF", "Detector"]
