"""The coded figure of `fastpqnd race`: block error rates with one-bit and ideal converters."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import fastpqnd as fp

# Each converter's curves fall within a range of their own.
_SNR_DB = {1: np.arange(-3, 2.1, 0.5), "ideal": np.arange(-9, -6.4, 0.5)}


def measure_bler(frames: int, **options: Any) -> pd.DataFrame:
    tables = [
        fp.sweep(
            antennas=64,
            users=8,
            modulation="16qam",
            channel="lds",
            quantizer="ztq",
            code="ldpc:rate=0.75",
            adc_bits=adc_bits,
            snr_db=snr_db,
            detector=["lmmse", "pqnd", "auto"],
            max_frames=frames,
            **options,
        )
        for adc_bits, snr_db in _SNR_DB.items()
    ]
    return pd.concat(tables, ignore_index=True)


def draw_bler(table: pd.DataFrame) -> Figure:
    return fp.plot(table, y="bler")
