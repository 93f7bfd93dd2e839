"""Fast uplink detection and BER sweeps for low-resolution massive MIMO-OFDM.

The names in `__all__` are the public interface; every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._detectors import EM, EP, GAMP, IEM, LMMSE, MRC, PQND, PQNDZF, ZF, Auto, Newton, OneBox
from ._detectors.custom import Custom
from ._errors import InputError
from ._link.channels import LDS, SDS, TDLA, TDLB, TDLC, TDLD, TDLE, Exponential, Profile, Uniform
from ._link.channels.custom import CustomChannel
from ._link.coding.codes import LDPC
from ._link.frames import Frames
from ._link.link import Link
from ._link.quantizers import PRQ, ZTQ
from ._link.taps import Taps

# These two must see the process before anything else of ours runs in it.
from ._runtime import forks as _forks  # noqa: F401
from ._runtime import package_digest as _package_digest  # noqa: F401

if TYPE_CHECKING:
    from ._answers.required_snr import required_snr
    from ._link.channels.load import load_channels
    from ._plots.plot import plot
    from ._receiver.building_blocks import demodulate, log_cdf, modulate, phi_psi, quantize
    from ._receiver.detect import detect
    from ._receiver.detect_slot import detect_slot
    from ._receiver.estimate_channel import estimate_channel
    from ._receiver.ldpc import ldpc_decode, ldpc_encode
    from ._receiver.llr import llr
    from ._receiver.trace import Trace, log_likelihood, trace
    from ._results.by_user import by_user
    from ._results.read_results import read_results
    from ._sweeps.convergence import convergence
    from ._sweeps.sweep import sweep

__all__ = [
    "EM",
    "EP",
    "GAMP",
    "IEM",
    "LDPC",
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
    "Auto",
    "Custom",
    "CustomChannel",
    "Exponential",
    "Frames",
    "InputError",
    "Link",
    "Newton",
    "OneBox",
    "Profile",
    "Taps",
    "Trace",
    "Uniform",
    "by_user",
    "convergence",
    "demodulate",
    "detect",
    "detect_slot",
    "estimate_channel",
    "ldpc_decode",
    "ldpc_encode",
    "llr",
    "load_channels",
    "log_cdf",
    "log_likelihood",
    "modulate",
    "phi_psi",
    "plot",
    "quantize",
    "read_results",
    "required_snr",
    "sweep",
    "trace",
]

# These load on first use: Numba, pandas and Matplotlib would cost `--help` over a second.
_LAZY_MODULES = {
    "by_user": "_results.by_user",
    "convergence": "_sweeps.convergence",
    "detect": "_receiver.detect",
    "detect_slot": "_receiver.detect_slot",
    "estimate_channel": "_receiver.estimate_channel",
    "llr": "_receiver.llr",
    "load_channels": "_link.channels.load",
    "plot": "_plots.plot",
    "read_results": "_results.read_results",
    "required_snr": "_answers.required_snr",
    "sweep": "_sweeps.sweep",
    **dict.fromkeys(
        ["demodulate", "log_cdf", "modulate", "phi_psi", "quantize"], "_receiver.building_blocks"
    ),
    **dict.fromkeys(["ldpc_decode", "ldpc_encode"], "_receiver.ldpc"),
    **dict.fromkeys(["Trace", "log_likelihood", "trace"], "_receiver.trace"),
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
