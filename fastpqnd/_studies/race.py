"""The figures of `fastpqnd race`, in the manner of the paper's: copy one for your own study."""

import functools
import math
import timeit
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import fastpqnd as fp

_SETTINGS = ["antennas", "users", "modulation", "channel", "quantizer", "snr_db"]
_LINKS = {
    "Low SNR": (128, 10, "16qam", "lds", "ztq", 0),
    "Many users": (128, 10, "64qam", "lds", "ztq", 15),
    "Few antennas per user": (32, 8, "qpsk", "lds", "ztq", 10),
    "Random thresholds": (128, 2, "64qam", "sds", "prq", 10),
    "Dense constellation": (128, 4, "256qam", "sds", "prq", 30),
    "Little noise, zero thresholds": (128, 2, "256qam", "sds", "ztq", 30),
}
# Few enough for Newton's method to take part.
_SUBCARRIERS = 128
_TIMING_SECONDS, _TIMED_FRAMES = 0.3, 10


def measure_race(detectors: list[str], frames: int, **options: Any) -> pd.DataFrame:
    """The detectors on the same frames of each link, and the time that it takes for one."""
    tables = []
    for values in _LINKS.values():
        link: dict[str, Any] = dict(zip(_SETTINGS, values, strict=True), subcarriers=_SUBCARRIERS)
        table = fp.sweep(
            **link, detector=detectors, max_frames=frames, target_errors=None, **options
        )
        table["ms_per_frame"] = [_milliseconds(fp.Link(**link), name) for name in table["detector"]]
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _milliseconds(link: fp.Link, detector: str) -> float:
    """The time of `fp.detect` on one frame and one core, validation included.

    `auto`'s varies by frame, so it is the mean of several frames' best times, if time allows.
    """
    frames, bests, spent = link.draw(_TIMED_FRAMES), list[float](), 0.0
    for received, response, thresholds in zip(
        frames.received, frames.response, frames.thresholds, strict=True
    ):
        inputs = received, response, frames.noise_var, link.modulation, thresholds
        run = functools.partial(fp.detect, *inputs, detector, threads=1)
        times = timeit.repeat(run, number=1, repeat=2)  # the first may compile
        while min(times) * len(times) < _TIMING_SECONDS / _TIMED_FRAMES:
            times.append(timeit.timeit(run, number=1))
        bests.append(min(times))
        if (spent := spent + min(times)) > _TIMING_SECONDS:
            break
    return 1e3 * float(np.mean(bests))


def draw_race(table: pd.DataFrame) -> Figure:
    figure, axes = plt.subplots(2, 3, figsize=(13.5, 8), layout="constrained")
    panels = table.groupby(_SETTINGS, sort=False)
    for ax, name, (_, rows) in zip(axes.flat, _LINKS, panels, strict=True):
        _draw_panel(ax, name, rows)
    figure.supylabel("Bit error rate", fontsize="medium")
    figure.suptitle(
        f"$V$ = {_SUBCARRIERS}. Bars: 95% interval. Hollow: no errors, drawn where one would be",
        fontsize="medium",
    )
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels))
    return figure


def _draw_panel(ax: Axes, name: str, rows: pd.DataFrame) -> None:
    # An unseen plot of the same rows lends its title, and each detector's label and look.
    usual = fp.plot(rows, x="subcarriers", ax=Figure().add_subplot()).axes[0]
    ax.set_title(f"{name}\n{usual.get_title()}", fontsize="medium")
    for row, line, label in zip(
        rows.to_dict("records"), *usual.get_legend_handles_labels(), strict=True
    ):
        time, ber, low, high = (
            row[name] for name in ("ms_per_frame", "ber", "ber_low", "ber_high")
        )
        colour, marker = plt.getp(line, "color"), plt.getp(line, "marker")
        height, fill = (ber, "full") if ber else (1 / row["bits"], "none")
        ax.plot(
            time, height, color=colour, marker=marker, ls="none", ms=7, fillstyle=fill, label=label
        )
        spread = [[ber - low], [high - height]]
        ax.errorbar(time, height, spread, fmt="none", ecolor=colour, capsize=2)
    ax.set(xscale="log", yscale="log", xlabel="Time per frame on one core (ms)")
    ax.grid(linewidth=0.5, color="0.85")


# Published with IIP-Group/1BOX-MIMO-OFDM-simulator (Mirfarshbafan, Shabany, Nezamalhosseini and
# Studer, arXiv 2009.02068): 64 antennas, 4 users, 100 frames a point.
PUBLISHED_SNR_DB = np.arange(-5, 16, 5)
PUBLISHED_BER = {
    "perfect": [0.1579, 0.07199, 0.02156, 0.005106, 0.001981],
    "estimated": [0.196, 0.09075, 0.03058, 0.008369, 0.003519],
}
# Their SNR is that of all four users together, and counts the guard band's noise too.
_TO_OUR_SNR_DB = round(10 * math.log10(128 / 100 / 4), 2)


def measure_1box(frames: int, **options: Any) -> pd.DataFrame:
    their_1box = fp.OneBox(
        start="zero",
        iterations=3,
        step=round(math.sqrt(2) / 64, 5),
        damping_snr_db=round(10 + _TO_OUR_SNR_DB, 2),
    )
    table = fp.sweep(
        antennas=64,
        users=4,
        subcarriers=128,
        active_subcarriers=100,
        modulation="16qam",
        channel="uniform:taps=15",
        quantizer="ztq",
        csi=list(PUBLISHED_BER),
        snr_db=(PUBLISHED_SNR_DB + _TO_OUR_SNR_DB).round(2),
        detector=[their_1box, "pqnd", "ep"],
        max_frames=frames,
        target_errors=None,
        **options,
    )
    table["published_snr_db"] = (table["snr_db"] - _TO_OUR_SNR_DB).round().astype(int)
    table["published_1box_ber"] = np.repeat(list(PUBLISHED_BER.values()), 3)
    return table


def draw_1box(table: pd.DataFrame) -> Figure:
    figure, axes = plt.subplots(1, 2, figsize=(11.5, 4.8), layout="constrained")
    for ax, (csi, published) in zip(axes, PUBLISHED_BER.items(), strict=True):
        ax.set_ylim(1e-5, 0.5)
        fp.plot(table[table["csi"] == csi].drop(columns="csi"), ax=ax)
        ax.plot(PUBLISHED_SNR_DB + _TO_OUR_SNR_DB, published, "kx", label="published")
        names = ["1BOX ($T$ = 3, from zero)", "PQND", "EP", "1BOX, as published (arXiv 2009.02068)"]
        ax.legend(ax.get_legend_handles_labels()[0], names, fontsize="small", loc="lower left")
        ax.set_title(f"{csi.capitalize()} CSI\n{ax.get_title()}", size="medium")
        ax.label_outer()
    return figure


def measure_resolutions(frames: int, **options: Any) -> pd.DataFrame:
    """What each further bit of the ADCs buys, and how far that lies from an ideal receiver."""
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


# Each converter's curves fall within a range of their own.
_BLER_SNR_DB = {1: np.arange(-3, 2.1, 0.5), "ideal": np.arange(-9, -6.4, 0.5)}


def measure_bler(frames: int, **options: Any) -> pd.DataFrame:
    """Block error rates with one-bit and ideal converters."""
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
        for adc_bits, snr_db in _BLER_SNR_DB.items()
    ]
    return pd.concat(tables, ignore_index=True)
