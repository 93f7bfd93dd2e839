"""Print how far each detector's bit ratios can be trusted.

Run it from the project's root: python -m tools.check_ratios [DETECTOR ...]
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import expit

import fastpqnd as fp
from tests.support import detect_frames, rescaling_gain, varied_link

DETECTORS = ["pqnd", "1box", "pqnd-zf", "mrc", "zf", "lmmse", "em", "iem", "ep", "gamp", "auto"]
LINKS, BITS = 100, 40_000
TAIL_LINKS = [
    {"users": 10, "modulation": "16qam", "channel": "lds", "quantizer": "ztq", "snr_db": 0},
    {"users": 4, "modulation": "256qam", "quantizer": "prq", "snr_db": 30},
    {"users": 2, "modulation": "256qam", "quantizer": "ztq", "snr_db": 30},
]
# Bits are grouped by their predicted error rate. A group with fewer errors says too little.
EDGES, LEAST_ERRORS = [1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 0.5], 10


def rescaling(detectors):
    rng, rows = np.random.default_rng(0), []
    for _ in range(LINKS):
        settings = varied_link(rng) | {"subcarriers": 256, "snr_db": round(rng.uniform(-30, 10))}
        link = fp.Link(**settings)
        frames = link.draw(-(-BITS // link.draw().bits.size))
        ratios = {name: detect_frames(frames, link.modulation, name, fp.llr) for name in detectors}
        rows.append({name: rescaling_gain(each, frames.bits)[0] for name, each in ratios.items()})
        if max(rows[-1].values()) > 0.01:
            print(*settings.values(), {n: f"{g:.3f}" for n, g in rows[-1].items() if g > 0.01})
    print(f"Bits a bit that the best factor on the ratios gains, on {LINKS} random links")
    print(pd.DataFrame(rows).agg(["median", "max"]).round(4).to_string())


def tails(settings, detector):
    link, seen, predicted = fp.Link(**settings), 0, 0
    for start in range(0, 500, 50):
        frames = link.draw(50, start=start)
        ratios = detect_frames(frames, link.modulation, detector, fp.llr)
        rates = expit(-abs(ratios)).astype(float)
        seen += np.histogram(rates[(ratios < 0) != frames.bits], EDGES)[0]
        predicted += np.histogram(rates, EDGES, weights=rates)[0]
    counted = np.maximum(seen, predicted) >= LEAST_ERRORS
    groups = " ".join(f"{each:.2f}" for each in seen[counted] / predicted[counted])
    return f"{detector:8} {seen.sum()} of {predicted.sum():.1f}; by group: {groups}"


def main():
    detectors = sys.argv[1:] or DETECTORS
    for settings in TAIL_LINKS:
        print("Errors seen, of those predicted, at", *settings.values())
        for detector in detectors:
            print(tails(settings, detector))
    rescaling(detectors)


if __name__ == "__main__":
    main()
