"""Print `auto`'s BER and time on the links where other detectors fail, and on random links.

Run it from the project's root: python -m tools.check_auto [SEED]
"""

import sys
import time

import numpy as np
import pandas as pd
from scipy.stats import gmean

import fastpqnd as fp
from tests.support import DATA, standard_error, varied_link

LINKS, FRAMES = 200, 20
# Newton's method is too slow to take part, and `mrc`, `zf` and `1box` are never the best.
RIVALS = ["pqnd", "pqnd-zf", "lmmse", "em", "iem", "gamp", "ep"]
EVERY_FRAME = {"target_errors": None, "threads": 1, "progress": False}


def time_ratio(settings):
    """`auto`'s time in `detect` over PQND's, on the same frames. Each is the best of two."""
    link = fp.Link(**settings)
    frames, times = link.draw(6, precision="float32", threads=1), {"auto": [], "pqnd": []}
    inputs = frames.received, frames.response, frames.noise_var, link.modulation, frames.thresholds
    for detector in 2 * list(times):
        began = time.process_time()
        fp.detect(*inputs, detector, threads=1)
        times[detector].append(time.process_time() - began)
    return min(times["auto"]) / min(times["pqnd"])


def hard_links():
    table = pd.read_csv(DATA / "hard_links.csv")
    links = table.loc[:, :"snr_db"].to_dict("records")
    sweeps = (fp.sweep(**link, detector="auto", max_frames=200, **EVERY_FRAME) for link in links)
    table = table.assign(auto=[each.ber[0] for each in sweeps], time=list(map(time_ratio, links)))
    print(table.drop(columns=["frames", "bits"]).to_string(float_format="{:.2g}".format))


def random_links(seed):
    rng, rows = np.random.default_rng(seed), []
    for index in range(LINKS):
        link = varied_link(rng) | {"subcarriers": 256}
        table = fp.sweep(
            **link, detector=["auto", *RIVALS], max_frames=FRAMES, seed=index, **EVERY_FRAME
        )
        best, doubt = table.ber[1:].idxmin(), standard_error(table)
        # Ten errors are added to each count, so that a handful proves nothing.
        ratio = (table.bit_errors[0] + 10) / (table.bit_errors[best] + 10)
        is_worse = table.ber[0] > 1.2 * table.ber[best] + 2 * np.hypot(doubt[0], 1.2 * doubt[best])
        found = {"best": table.detector[best], "errors": table.bit_errors[best], "ratio": ratio}
        rows.append(link | found | {"is_worse": is_worse, "time": time_ratio(link)})
    links = pd.DataFrame(rows)
    print(f"\nErrors over the best other detector's, at the worst five of {LINKS} random links")
    print(links.nlargest(5, "ratio").round(2).to_string())
    print(f"Significantly above 1.2: {links.is_worse.sum()}. Geometric means and maxima:")
    print(links[["ratio", "time"]].agg([gmean, "max"]).round(2))


if __name__ == "__main__":
    hard_links()
    random_links(int(sys.argv[1]) if sys.argv[1:] else 0)
