"""The channels: Rayleigh taps, the 3GPP profiles, and users' own."""

from typing import Any

from ..._errors import InputError
from ..._validation.components import Registry
from .base import Channel
from .custom import CustomChannel
from .rayleigh import LDS, SDS, Exponential, Profile, Uniform
from .stored import StoredChannel
from .tdl import TDL, TDLA, TDLB, TDLC, TDLD, TDLE

CHANNELS = Registry[Channel](
    *(SDS, LDS, Exponential, Uniform, Profile, TDLA, TDLB, TDLC, TDLD, TDLE),
    hint="; wrap tap powers in fp.Profile([...]), read gains with fp.load_channels, or give a "
    "function",
)
FILE_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5")


def check_channel(argument: str, value: Any) -> Channel:
    if isinstance(value, StoredChannel | CustomChannel):
        return value
    if callable(value) and not isinstance(value, type):
        return CustomChannel(value)
    if isinstance(value, str) and value.lower().endswith(FILE_SUFFIXES):
        raise InputError(argument, value, "pass what fp.load_channels returns for this file")
    return CHANNELS(argument, value)


__all__ = [
    "CHANNELS",
    "FILE_SUFFIXES",
    "LDS",
    "SDS",
    "TDL",
    "TDLA",
    "TDLB",
    "TDLC",
    "TDLD",
    "TDLE",
    "Channel",
    "CustomChannel",
    "Exponential",
    "Profile",
    "StoredChannel",
    "Uniform",
    "check_channel",
]
