"""The figures of arXiv 2306.04354, on the public interface alone: copy one for your own study.

Each `measure_*` takes a budget of frames per point and the options `threads` and `progress`.
Settings marked "unstated" are our choice, because the paper gives none.
"""

from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

import fastpqnd as fp


def measure_convergence(frames: int, **options: Any) -> pd.DataFrame:
    """Figures 2a and 2b. The SNR is unstated."""
    link = fp.Link(
        antennas=128,
        users=10,
        subcarriers=32,
        modulation="16qam",
        channel="sds",
        quantizer="ztq",
        snr_db=10,
    )
    detectors = [
        fp.Newton(iterations=10, box_projection=False, norm_projection=False),
        fp.Newton(iterations=10),
        fp.PQNDZF(iterations=10, step=0.8),
        fp.PQND(iterations=10, step=0.7),
        fp.OneBox(iterations=10, step=0.009),
    ]
    return fp.convergence(link, detectors, frames=frames, **options)


def draw_convergence(table: pd.DataFrame, y: str) -> Figure:
    figure = fp.plot(table, y=y, ax=plt.figure(figsize=(6.4, 4.8), layout="constrained").gca())
    names = [
        "Newton, unconstrained (α = 1)",
        "Newton, projected (α = 1)",
        "PQND-ZF (α = 0.8)",
        "PQND (α = 0.7)",
        "1BOX (α = 0.009)",
    ]
    return _legend_below(figure, names)


def measure_detectors(frames: int, **options: Any) -> pd.DataFrame:
    """Figure 2c. The array's size and the modulation are unstated."""
    return fp.sweep(
        antennas=128,
        users=10,
        modulation="16qam",
        channel="lds",
        quantizer="ztq",
        snr_db=range(-10, 31, 5),
        detector=["mrc", "zf", fp.OneBox(step=0.007), "pqnd"],
        max_frames=frames,
        **options,
    )


def measure_thresholds(frames: int, **options: Any) -> pd.DataFrame:
    """Figure 3a. The modulations are unstated."""
    arrays = (64, "16qam", 0.02), (128, "64qam", 0.01), (256, "256qam", 0.007)
    tables = [
        fp.sweep(
            antennas=antennas,
            users=2,
            modulation=modulation,
            channel="sds",
            quantizer=["ztq", "prq"],
            snr_db=range(-5, 31, 5),
            detector=["pqnd", fp.OneBox(step=step)],
            max_frames=frames,
            **options,
        )
        for antennas, modulation, step in arrays
    ]
    return pd.concat(tables, ignore_index=True)


def measure_users(frames: int, **options: Any) -> pd.DataFrame:
    """Figure 3b. The antennas, the modulations and the range of K are unstated."""
    return fp.sweep(
        antennas=128,
        users=range(1, 11),
        modulation=["64qam", "256qam"],
        channel=["sds", "lds"],
        quantizer=["ztq", "prq"],
        snr_db=30,
        max_frames=frames,
        **options,
    )


def measure_antennas(frames: int, **options: Any) -> pd.DataFrame:
    """Figure 3c. 64-QAM and the range of N are unstated."""
    return fp.sweep(
        antennas=[2**power for power in range(5, 13)],
        users=1,
        modulation=["64qam", "256qam", "1024qam"],
        channel=["sds", "lds"],
        quantizer=["ztq", "prq"],
        snr_db=30,
        max_frames=frames,
        **options,
    )


def draw_by_modulation(table: pd.DataFrame) -> Figure:
    """A panel for each modulation, on one BER scale."""
    panels = table.groupby("modulation", sort=False)
    size = (4.2 * len(panels), 4.6)
    figure, axes = plt.subplots(1, len(panels), figsize=size, layout="constrained")
    lowest = table["ber"][table["ber"] > 0].min()
    for ax, (_, rows) in zip(axes, panels, strict=True):
        ax.set_ylim(lowest / 10, 0.5)
        fp.plot(rows, ax=ax)
        ax.label_outer()
        # 1BOX's step changes from panel to panel, so it goes in the title and not the legend.
        for step in rows["detector"].str.extract(r"step=(.*)")[0].dropna().unique():
            ax.set_title(f"{ax.get_title()}\n1BOX with α = {step}", fontsize="medium")
    labels = axes[0].get_legend_handles_labels()[1]
    return _legend_below(figure, [label.partition(" (")[0] for label in labels])


def _legend_below(figure: Figure, names: list[str]) -> Figure:
    """One legend for all panels, where it hides no data, and one key to the bars."""
    keys = [text for ax in figure.axes for text in ax.texts]
    for key in keys:
        key.set(text=max((each.get_text() for each in keys), key=len), visible=key is keys[-1])
    handles = figure.axes[0].get_legend_handles_labels()[0]
    for ax in figure.axes:
        ax.legend().remove()
    columns = 3 if len(figure.axes) == 1 else len(names)
    figure.legend(
        handles, names, loc="outside lower center", ncols=columns, fontsize="small", handlelength=3
    )
    return figure
