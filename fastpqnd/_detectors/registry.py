"""The built-in detectors. To add one, write its class and its kernel, and list the class here."""

from .._validation.components import Registry
from .auto import Auto
from .base import Detector
from .em import EM, IEM
from .linear import LMMSE, MRC, ZF
from .message_passing import EP, GAMP
from .newton import Newton
from .onebox import OneBox
from .pqnd import PQND, PQNDZF

DETECTORS = Registry[Detector](
    PQND, MRC, ZF, OneBox, PQNDZF, Newton, EP, GAMP, EM, IEM, LMMSE, Auto
)
