"""What each further bit of the ADCs buys, and how far that lies from an ideal receiver."""

from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

import fastpqnd as fp


def measure_resolutions(frames: int, **options: Any) -> pd.DataFrame:
    return fp.sweep(
        antennas=64,
        users=8,
        subcarriers=128,
        modulation="64qam",
        channel="lds",
        quantizer="ztq",
        adc_bits=[1, 2, 3, 4, "ideal"],
        snr_db=range(-4, 21, 2),
        detector=["pqnd", "ep"],
        max_frames=frames,
        min_ber=2e-5,
        **options,
    )


def draw_resolutions(table: pd.DataFrame) -> Figure:
    figure, axes = plt.subplots(1, 2, figsize=(11.5, 4.8), layout="constrained")
    for ax, (_, rows) in zip(axes, table.groupby("detector", sort=False), strict=True):
        ax.set_ylim(3e-7, 0.5)
        fp.plot(rows, ax=ax)
        ax.label_outer()
    return figure
