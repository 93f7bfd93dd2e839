"""Print how far each detector's bit ratios can be trusted.

Run it from the project's root: python -m tools.check_ratios [DETECTOR ...]
"""

import sys

import numpy as np
from scipy.special import expit

import fastpqnd as fp
from tests.support import detect_frames

DETECTORS = ["auto", "ep", "gamp", "lmmse", "zf", "em", "pqnd", "iem", "1box"]
TAIL_LINKS = [
    {"users": 10, "modulation": "16qam", "channel": "lds", "quantizer": "ztq", "snr_db": 0},
    {"users": 4, "modulation": "256qam", "quantizer": "prq", "snr_db": 30},
    {"users": 2, "modulation": "256qam", "quantizer": "ztq", "snr_db": 30},
]
# Bits are grouped by their predicted error rate. A group with fewer errors says too little.
EDGES, LEAST_ERRORS = [1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 0.5], 10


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


if __name__ == "__main__":
    main()
