"""Print `auto`'s BER and time on the links where other detectors fail.

Run it from the project's root: python -m tools.check_auto
"""

import time

import pandas as pd

import fastpqnd as fp
from tests.support import DATA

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


if __name__ == "__main__":
    hard_links()
