"""Fitting measured times to the paper's O(TVN log V) + O(TVNK), and drawing the result.

From the taps the transforms have a fixed length, so their term has no log V.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import nnls

AXES = {"T": "Iterations T", "V": "Subcarriers V", "N": "Antennas N", "K": "Users K"}
TERMS = ["fixed", "transforms", "products"]
MODELS = {"pqnd": ("TVN log V + TVNK", "C0"), "taps": ("TVN + TVNK", "C2")}
NAMES = {"pqnd": "pqnd on the response", "taps": "pqnd on the taps", "newton": "newton"}


def cache_sizes():
    """Bytes by level, from L2 up, where the system tells them."""
    folders = Path("/sys/devices/system/cpu/cpu0/cache").glob("index*")
    read = {(f / "level").read_text().strip(): (f / "size").read_text().strip() for f in folders}
    return {f"L{level}": 1024 * int(read[level][:-1]) for level in sorted(read) if level > "1"}


def _fit_one(line, name):
    """The start costs half an iteration, and a call has a fixed cost. Errors count relatively."""
    samples = (line["T"] + 0.5) * line.V * line.N
    transforms = samples * np.log2(line.V) if name == "pqnd" else samples
    terms = np.column_stack([np.ones(len(line)), transforms, samples * line.K])
    scale = terms.max(axis=0)
    weights, _ = nnls(terms / scale / line.seconds.to_numpy()[:, None], np.ones(len(line)))
    weights /= scale
    return pd.Series(terms @ weights, line.index), dict(zip(TERMS, weights, strict=True))


def fit(points):
    """Return the points with the models' times, and each model's coefficients in seconds."""
    fits = {name: _fit_one(points[points.detector == name], name) for name in MODELS}
    points = points.assign(model_seconds=pd.concat(times for times, _ in fits.values()))
    response_bytes, caches = 8 * points.N * points.K * points.V, cache_sizes()
    levels = np.searchsorted(list(caches.values()), response_bytes)
    return points.assign(
        residual=points.seconds / points.model_seconds - 1,
        response_in=np.array([*caches, "memory"])[levels],
    ), {name: terms for name, (_, terms) in fits.items()}


def exponents(points):
    """Per detector and axis: the slope on log axes, overall and over the last doubling."""
    rows = []
    for (detector, axis), line in points.groupby(["detector", "varied"], sort=False):
        x, y = np.log(line[axis].to_numpy()), np.log(line.seconds.to_numpy())
        row = {"detector": detector, "varied": axis, "from": line[axis].min()}
        row |= {"to": line[axis].max(), "exponent": np.polyfit(x, y, 1)[0]}
        row["last_exponent"] = (y[-1] - y[-2]) / (x[-1] - x[-2])
        if detector in MODELS:
            row["model_exponent"] = np.polyfit(x, np.log(line.model_seconds), 1)[0]
            row["worst_residual"] = max(line.residual, key=abs)
        rows.append(row)
    return pd.DataFrame(rows)


def draw(points, bases):
    figure = Figure(figsize=(12, 5.2), layout="constrained")
    grid = figure.subplots(2, len(AXES), sharex="col", sharey="row", height_ratios=[3, 1])
    for (axis, title), (top, bottom) in zip(AXES.items(), grid.T, strict=True):
        lines = dict(list(points[points.varied == axis].groupby("detector")))
        for detector, style in ("pqnd", "oC0"), ("taps", "^C2"), ("newton", "s:C3"):
            name = "{}, varied from {N}×{K}×{V}, T = {T}".format(NAMES[detector], **bases[detector])
            top.loglog(lines[detector][axis], 1e3 * lines[detector].seconds, style, label=name)
        for name, (model, colour) in MODELS.items():
            line = lines[name]
            top.plot(line[axis], 1e3 * line.model_seconds, colour, label=f"fit to {model}")
            bottom.plot(line[axis], 100 * line.residual, f"o-{colour}")
        ours = lines["pqnd"]
        bottom.axhline(0, color="black", linewidth=0.6)
        bottom.set_xscale("log", base=2)
        bottom.xaxis.set_major_formatter("{x:g}")
        bottom.set_xlabel(title)
        outgrown = ours[ours.response_in != ours.response_in.shift(-1).ffill()]
        for size, level in zip(outgrown[axis], outgrown.response_in, strict=True):
            for panel in top, bottom:
                panel.axvline(size, color="grey", linestyle="--", linewidth=0.8)
            style = {"color": "dimgrey", "rotation": 90, "ha": "right", "va": "top", "size": 8}
            top.text(size, 0.99, f"Λ fills {level}", transform=top.get_xaxis_transform(), **style)
        top.margins(0.08)
        top.grid(alpha=0.3)
    grid[0, 0].set_ylabel("Time per frame (ms)")
    grid[1, 0].set_ylabel("Residual (%)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
