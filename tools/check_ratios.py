"""Print what the best rescaling of each detector's bit ratios would gain, in bits a bit.

Run it from the project's root: python -m tools.check_ratios [DETECTOR ...]
"""

import sys

import pandas as pd

import fastpqnd as fp
from tests.support import detect_frames, rescaling_gain

DETECTORS = ["pqnd", "1box", "pqnd-zf", "mrc", "zf", "lmmse", "em", "iem", "ep", "gamp", "auto"]
SNRS_DB = -30, -20, -14, -8, -4, 0, 5, 10
BITS = 30_000
LINKS = {
    "128x4 16-QAM": {"users": 4, "modulation": "16qam"},
    "64x4 QPSK": {"antennas": 64, "users": 4, "modulation": "qpsk", "quantizer": "ztq"},
    "128x10 64-QAM": {"users": 10, "modulation": "64qam", "channel": "lds", "quantizer": "ztq"},
    "32x1 256-QAM": {"antennas": 32, "users": 1, "modulation": "256qam", "subcarriers": 64},
    "32x8 QPSK": {"antennas": 32, "users": 8, "modulation": "qpsk", "subcarriers": 64},
    "tdl-d": {"antennas": 64, "users": 2, "modulation": "16qam", "channel": "tdl-d"},
    "unequal": {"antennas": 64, "users": 6, "modulation": "16qam", "power_spread_db": 15},
}


def main():
    for name, settings in LINKS.items():
        table = pd.DataFrame(index=sys.argv[1:] or DETECTORS)
        for snr_db in SNRS_DB:
            link = fp.Link(**settings, snr_db=snr_db)
            frames = link.draw(-(-BITS // link.draw().bits.size))
            ratios = (detect_frames(frames, link.modulation, each, fp.llr) for each in table.index)
            gains = (rescaling_gain(each, frames.bits) for each in ratios)
            table[snr_db] = [f"{gain:.3f} at {factor:.2f}" for gain, factor in gains]
        print(f"\n{name}: the gain, at the best factor, by SNR in dB\n{table.to_string()}")


if __name__ == "__main__":
    main()
