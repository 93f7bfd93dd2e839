"""Fast uplink detection and BER sweeps for one-bit massive MIMO-OFDM.

The names in `__all__` are the public interface; every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._channels import LDS, SDS, TDLA, TDLB, TDLC, TDLD, TDLE, Exponential, Profile, Uniform
from ._detectors import EM, EP, GAMP, IEM, LMMSE, MRC, PQND, PQNDZF, ZF, Newton, OneBox
from ._detectors.custom import Custom
from ._errors import InputError
from ._link import Frames, Link
from ._quantizers import PRQ, ZTQ

if TYPE_CHECKING:
    from ._convergence import convergence
    from ._detect import detect
    from ._estimate import estimate_channel
    from ._load_channels import load_channels
    from ._plot import plot
    from ._results import read_results
    from ._signals import demodulate, log_cdf, modulate, phi_psi, quantize
    from ._soft import llr
    from ._sweep import sweep
    from ._trace import Trace, log_likelihood, trace

__all__ = [
    "EM",
    "EP",
    "GAMP",
    "IEM",
    "LDS",
    "LMMSE",
    "MRC",
    "PQND",
    "PQNDZF",
    "PRQ",
    "SDS",
    "TDLA",
    "TDLB",
    "TDLC",
    "TDLD",
    "TDLE",
    "ZF",
    "ZTQ",
    "Custom",
    "Exponential",
    "Frames",
    "InputError",
    "Link",
    "Newton",
    "OneBox",
    "Profile",
    "Trace",
    "Uniform",
    "convergence",
    "demodulate",
    "detect",
    "estimate_channel",
    "llr",
    "load_channels",
    "log_cdf",
    "log_likelihood",
    "modulate",
    "phi_psi",
    "plot",
    "quantize",
    "read_results",
    "sweep",
    "trace",
]

# These load on first use: Numba, pandas and Matplotlib would cost `--help` over a second.
_LAZY_MODULES = {
    "convergence": "_convergence",
    "detect": "_detect",
    "estimate_channel": "_estimate",
    "llr": "_soft",
    "load_channels": "_load_channels",
    "plot": "_plot",
    "read_results": "_results",
    "sweep": "_sweep",
    **dict.fromkeys(["demodulate", "log_cdf", "modulate", "phi_psi", "quantize"], "_signals"),
    **dict.fromkeys(["Trace", "log_likelihood", "trace"], "_trace"),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name not in _LAZY_MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f".{_LAZY_MODULES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
