"""How the detectors rank, as docs/detectors.md says."""

import numpy as np
import pandas as pd

import fastpqnd as fp
from fastpqnd._detectors import DETECTORS
from fastpqnd._studies import race
from tests.support import random_link, standard_error


def test_on_random_links_nothing_fails_and_ep_is_never_far_behind_pqnd(rng):
    others = [name for name in DETECTORS.names if name not in ("ep", "pqnd", "newton")]
    for seed in range(40):
        link = random_link(rng) | {"seed": seed}
        rest = fp.sweep(**link, detector=others, max_frames=2)
        pair = fp.sweep(**link, detector=["ep", "pqnd"], max_frames=30, target_errors=None)
        assert np.isfinite(pd.concat([rest, pair]).evm_db).all(), link
        margin = 3 * np.hypot(*standard_error(pair))
        assert pair.ber[0] <= 1.15 * pair.ber[1] + margin, link


def test_ep_does_not_run_away_with_one_user_and_little_noise():
    link = {"antennas": 311, "users": 1, "modulation": "16qam", "quantizer": "ztq", "snr_db": 36}
    ep, pqnd = fp.sweep(**link, detector=["ep", "pqnd"], max_frames=300).ber
    assert ep < pqnd


def test_correlated_users_put_pqnd_behind_zf_and_ep_far_ahead(rng, tmp_path):
    """A line of sight to a uniform array, from users a beamwidth or so apart."""
    steering = np.exp(1j * np.outer(np.arange(64), [0, 0.07, 0.15, 0.22]))[..., None]
    scattered = fp.Link(antennas=64, users=4, subcarriers=64).draw().response[0]
    np.save(path := tmp_path / "h.npy", steering + 0.25 * scattered)
    channel = fp.load_channels(
        path, axes="antenna,user,subcarrier", centered=False, normalize="user"
    )
    link = {"antennas": 64, "users": 4, "subcarriers": 64, "modulation": "16qam", "snr_db": 15}
    ep, zf, pqnd = fp.sweep(
        **link, channel=channel, quantizer="ztq", detector=["ep", "zf", "pqnd"]
    ).ber
    assert 3 * ep < zf < pqnd


def test_1box_meets_its_published_curves():
    table = race.measure_1box(300)
    ours = table[table.detector.str.startswith("1box")]
    ratio = ours.ber / ours.published_1box_ber
    limit = np.where(ours.published_snr_db <= 5, 1.15, 2)
    assert len(ratio) == 10 and (ratio < limit).all()
    assert (ratio > np.where(limit < 2, 0.85, 0.5))[ours.csi == "perfect"].all()
