"""`auto` and `ep` on one subcarrier, or on very few."""

import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from tests.laws.detection import receive
from tests.support import DATA, over_the_air
from tests.twins.adc import AdcProblem
from tests.twins.detectors import DenseProblem
from tests.twins.qam import constellation, order_of

FLAT = {"subcarriers": 1, "channel": "uniform:taps=1", "quantizer": "ztq"}
PUBLISHED = pd.read_csv(DATA / "single_carrier_published.csv")


@pytest.mark.parametrize("modulation", ["bpsk", "8psk", "16qam"])
@pytest.mark.parametrize("adc_bits", [1, 3, "ideal"])
@pytest.mark.parametrize(("users", "subcarriers", "active"), [(3, 1, 1), (2, 5, 3)])
def test_the_iterates_are_the_twins(modulation, adc_bits, users, subcarriers, active):
    sizes = {
        "antennas": 9,
        "users": users,
        "subcarriers": subcarriers,
        "active_subcarriers": active,
    }
    link = fp.Link(
        **FLAT | sizes | {"quantizer": "prq"}, modulation=modulation, adc_bits=adc_bits, snr_db=6
    )
    frames = link.draw(precision="float64")
    inputs = frames.received[0], frames.response[0], link.noise_var, order_of(modulation)
    inputs += frames.thresholds[0], active
    step = None if frames.adc_step is None else frames.adc_step[0]
    twin = (
        DenseProblem(*inputs)
        if adc_bits == 1
        else AdcProblem(*inputs, adc_bits=adc_bits, adc_step=step)
    )
    twin.auto()
    rounds = next(t for t, each in enumerate(twin.iterates) if each is twin.iterates[-1])
    iterates = receive(fp.trace, link, frames, "auto").estimates[0]
    assert rounds > 1
    np.testing.assert_allclose(iterates[:rounds], twin.iterates[:rounds], atol=1e-4)


@pytest.mark.parametrize(("order", "users"), [(4, 4), ("8psk", 2), ("bpsk", 6)])
def test_its_decisions_are_nearly_as_likely_as_those_of_a_full_search(order, users, rng):
    points, lost = constellation(order)[1], []
    for _ in range(40):
        inputs, _ = over_the_air(rng, (8, users, 1), order, 0.05)
        exact = DenseProblem(*inputs).exact_posterior()
        chosen = abs(fp.detect(*inputs, "auto") - points).argmin(axis=1)
        lost.append(exact.max(axis=1) - exact[np.arange(users), chosen])
    assert np.mean(lost) < 0.002


@pytest.mark.parametrize(
    ("detector", "antennas", "published_snr_db", "frames"),
    [("ml", 32, 10, 2000), ("ml", 32, 20, 15_000), ("seep", 128, 15, 20), ("seep", 128, 25, 100)],
)
def test_it_meets_the_published_curves(detector, antennas, published_snr_db, frames):
    wanted = (
        "detector == @detector and antennas == @antennas and published_snr_db == @published_snr_db"
    )
    (row,) = PUBLISHED.query(wanted).to_dict("records")
    link = {name: row[name] for name in ("antennas", "users", "modulation", "adc_bits")}
    snr_db = published_snr_db - 10 * np.log10(row["users"])
    table = fp.sweep(
        **FLAT, **link, snr_db=snr_db, detector="auto", max_frames=frames, target_errors=None
    )
    assert table.ber[0] < 2 * row["ber"]


def test_ep_does_not_collapse_as_the_noise_falls():
    link = FLAT | {"antennas": 64, "users": 2, "modulation": "16qam", "quantizer": "prq"}
    table = fp.sweep(**link, snr_db=60, detector=["ep", "zf"], target_errors=None)
    assert table.ber[0] < min(table.ber[1], 1e-2)
