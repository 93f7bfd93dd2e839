"""How does my ray-traced site do, and with which detector?

The paths here come from a few lines of geometry. Put your own ray tracer's in their place.
"""

import itertools

import numpy as np

import fastpqnd as fp

LIGHT, WAVELENGTH = 299_792_458, 0.0857  # 3.5 GHz; all lengths are in metres
HALL = np.array([60, 40])


def trace_hall(frames=50, antennas=128, users=4):
    """Gains and delays (frame, antenna, user, path): the direct ray, and those off the walls."""
    along_wall = (np.arange(antennas) - antennas / 2) * WAVELENGTH / 2
    array = np.column_stack([np.ones(antennas), HALL[1] / 2 + along_wall])
    places = np.random.default_rng(0).uniform([15, 2], HALL - 2, (frames, 1, users, 1, 2))
    walls = np.array(list(itertools.product([-1, 0, 1], repeat=2)))  # near, none or far, by axis
    images = np.where(walls == 0, places, (walls + 1) * HALL - places)
    distances = np.linalg.norm(images - array[:, None, None], axis=-1)
    losses = (-0.5) ** abs(walls).sum(axis=1) * WAVELENGTH / (4 * np.pi * distances)
    return losses * np.exp(-2j * np.pi * distances / WAVELENGTH), distances / LIGHT


gains, delays = trace_hall()
site = fp.load_channels(
    gains,
    axes="frame,antenna,user,path",
    delays=delays,
    subcarrier_spacing_khz=120,
    normalize="frame",  # near users stay stronger than far ones
)
table = fp.sweep(
    channel=site,
    antennas=128,
    users=4,
    modulation="16qam",
    snr_db=range(-10, 21, 5),
    detector=["auto", "pqnd", "lmmse"],
    max_frames=300,
    min_ber=1e-5,
)
print(table.pivot_table("ber", index="snr_db", columns="detector").to_string(float_format="%.1e"))
fp.plot(table).savefig("ray_traced_site.png", dpi=150)
