"""Print how each rival's defaults, and their neighbours, fare against PQND on random links.

Run it from the project's root: python -m tools.compare_defaults
"""

import numpy as np
import pandas as pd
from scipy.stats import gmean

import fastpqnd as fp
from tests.support import random_link

LINKS, FRAMES = 200, 30
# BERs are compared above this, where so few frames can tell them apart.
FLOOR = 1e-4


def contenders(users):
    def shifted(name, snr_db):
        snr_db -= 10 * np.log10(users)
        return {
            f"{name}:{shift:+} dB": f"{name}:damping_snr_db={snr_db + shift}" for shift in (-4, 4)
        }

    names = """pqnd zf lmmse
        ep ep:adaptive=false ep:iterations=6 ep:iterations=24 ep:damping=0.5 ep:damping=0.9
        gamp gamp:iterations=10 gamp:iterations=40 gamp:damping=0.3 gamp:damping=0.7
        em em:iterations=25 em:iterations=100
        iem iem:iterations=10 iem:iterations=40 iem:inner_iterations=1 iem:inner_iterations=6"""
    return {name: name for name in names.split()} | shifted("em", 14) | shifted("iem", 18)


def main():
    rng, rows = np.random.default_rng(1), []
    for seed in range(LINKS):
        link = random_link(rng) | {"subcarriers": 256}
        named = contenders(link["users"])
        table = fp.sweep(
            **link, detector=named.values(), max_frames=FRAMES, target_errors=None, seed=seed
        )
        rows.append(dict(zip(named, table.ber.clip(lower=FLOOR), strict=True)))
    bers = pd.DataFrame(rows)
    ratios = bers.div(bers.pqnd, axis=0)[bers.max(axis=1) > FLOOR]
    summary = {"geometric mean": ratios.apply(gmean), "worst": ratios.max()}
    print(f"BER over PQND's, on the {len(ratios)} links with errors")
    print(pd.DataFrame(summary).sort_index().round(2))


if __name__ == "__main__":
    main()
