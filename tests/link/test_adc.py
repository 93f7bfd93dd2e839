"""Links of several bits, and ideal ones, from the frames that they draw to their saved rows."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import fastpqnd as fp
from fastpqnd._detectors import DETECTORS
from fastpqnd._link.adc import OPTIMAL_STEPS
from tests.support import DATA, SMALL, detect_frames, run_python, standard_error, without_time
from tests.twins import adc as twin
from tests.twins import link as link_twin

LINK = ["antennas", "users", "subcarriers", "modulation", "channel", "quantizer", "snr_db"]
REFERENCE = pd.read_csv(DATA / "adc_ber.csv").groupby([*LINK, "adc_bits"], sort=False)
EVERY_FRAME = {"target_errors": None, "threads": 1}


@pytest.mark.parametrize("bits", OPTIMAL_STEPS)
def test_each_step_has_the_least_squared_error(bits):
    def error(step):
        gain, _, variance = twin.level_moments(0, 1, step, bits)
        return 1 - gain * step + variance * step**2 / 4

    step, gain = OPTIMAL_STEPS[bits]
    best = minimize_scalar(error, bounds=(step / 2, step * 2), options={"xatol": 1e-9}).x
    assert step == pytest.approx(best, rel=5e-4)
    assert gain == pytest.approx(twin.level_moments(0, 1, step, bits)[0] * step / 2, abs=6e-5)


@pytest.mark.parametrize("bits", [2, 5, "ideal"])
@pytest.mark.parametrize(
    "changes",
    [{}, {"channel": "tdl-a", "power_spread_db": 9}, {"channel": "lds", "subcarriers": 600}],
)
def test_drawn_frames_match_the_twin(bits, changes):
    settings = SMALL | {"antennas": 21, "active_subcarriers": 11, "quantizer": "prq:variance=0.3"}
    link = fp.Link(**settings | changes, adc_bits=bits)
    frames = link.draw(1, seed=3, start=2, precision="float64")
    response, thresholds = frames.response[0], frames.thresholds[0]
    mask = link_twin.active_mask(11, link.subcarriers)
    steps = twin.gain_control(response, link.noise_var, thresholds, bits, mask)
    assert frames.adc_step is None if steps is None else np.allclose(frames.adc_step, steps, 1e-12)
    noise = link_twin.gaussian_rows(3, 2, link_twin.NOISE, 21, link.subcarriers)
    samples = link_twin.apply(response, frames.symbols[0]) + noise * np.sqrt(link.noise_var)
    expected = twin.quantize(samples, thresholds, bits, steps)
    np.testing.assert_allclose(frames.received[0], expected, atol=1e-9)


def test_the_rule_halves_the_thresholds_with_each_bit_but_a_given_variance_stands():
    def variances(quantizer):
        links = (fp.Link(quantizer=quantizer, adc_bits=b) for b in (1, 2, 4, "ideal"))
        return [link.threshold_var for link in links]

    for quantizer in "prq", "prq:threshold_snr_db=3":
        one_bit, *others = variances(quantizer)
        assert one_bit > 0 and others == [one_bit / 4, one_bit / 64, 0]
    assert variances("prq:variance=0.2") == [0.2] * 4


@pytest.mark.parametrize("key", REFERENCE.groups, ids=lambda key: "-".join(map(str, key)))
def test_the_reference_ber_is_met_within_four_standard_errors(key):
    expected = REFERENCE.get_group(key).reset_index()
    link, bits = dict(zip(LINK, key, strict=False)), int(key[-1]) if key[-1].isdigit() else key[-1]
    table = fp.sweep(
        **link, adc_bits=bits, detector=expected.detector, max_frames=120, **EVERY_FRAME
    )
    combined = np.hypot(standard_error(table), expected.ber_stderr)
    assert (table.ber <= expected.ber + 4 * combined).all()
    assert (table.ber > expected.ber - 4 * combined)[table.detector != "ep"].all()


@pytest.mark.parametrize(("antennas", "users", "snr_db"), [(4, 2, 5), (3, 3, 15), (12, 5, -3)])
def test_zf_meets_the_closed_form_at_twelve_bits_and_ideal(antennas, users, snr_db):
    link = {"antennas": antennas, "users": users, "subcarriers": 8, "snr_db": snr_db}
    link |= {"modulation": "qpsk", "channel": "uniform:taps=1", "adc_bits": [12, "ideal"]}
    table = fp.sweep(**link, detector="zf", max_frames=20_000, **EVERY_FRAME)
    diversity, bit_snr = antennas - users + 1, 10 ** (snr_db / 10) / 2
    p = (1 - math.sqrt(bit_snr / (1 + bit_snr))) / 2
    terms = (math.comb(diversity - 1 + i, i) * (1 - p) ** i for i in range(diversity))
    assert (abs(table.ber - p**diversity * sum(terms)) < 4 * standard_error(table)).all()
    assert table.ber_low[1] < table.ber[0] < table.ber_high[1]


@pytest.mark.parametrize("bits", [3, "ideal"])
@pytest.mark.parametrize("changes", [{}, {"active_subcarriers": 11, "csi": "estimated"}])
def test_draw_and_detect_replay_a_sweep_on_any_number_of_threads(bits, changes):
    link = SMALL | {"snr_db": 0, "adc_bits": bits} | changes
    table = fp.sweep(**link, detector=DETECTORS.names, max_frames=6, **EVERY_FRAME)
    frames, guard = fp.Link(**link).draw(6), {"active_subcarriers": table.active_subcarriers[0]}
    for row in table.itertuples():
        adc = {"adc_bits": bits, "adc_step": frames.adc_step}
        estimate = detect_frames(frames, "16qam", row.detector, **guard, **adc)
        assert (
            row.bit_errors == (fp.demodulate(estimate, "16qam", **guard) != frames.bits).sum() > 0
        )


@pytest.mark.parametrize("bits", [3, "ideal"])
def test_working_from_the_taps_changes_only_the_rounding(bits, in_blocks):
    link = SMALL | {"subcarriers": 100, "active_subcarriers": 70, "snr_db": 0, "adc_bits": bits}
    tables = []
    for block_length in 0, 32:
        in_blocks(block_length)
        tables.append(fp.sweep(**link, detector=DETECTORS.names, max_frames=1))
    np.testing.assert_allclose(tables[0].evm_db, tables[1].evm_db, atol=1e-2)


@pytest.mark.parametrize(("bits", "users"), [(3, 3), ("ideal", 3), ("ideal", 7)])
def test_threads_that_share_one_frame_change_nothing(bits, users):
    link = fp.Link(antennas=1100, users=users, subcarriers=256, adc_bits=bits)
    results = []
    for threads in 1, 2:
        frames = link.draw(threads=threads)
        adc = {"adc_bits": bits, "adc_step": frames.adc_step}
        results.append(detect_frames(frames, "64qam", "ep", threads=threads, **adc))
    np.testing.assert_array_equal(*results)


def test_more_bits_give_a_better_channel_estimate_and_the_same_data():
    link = SMALL | {"subcarriers": 64, "snr_db": 30, "quantizer": "ztq", "csi": "estimated"}
    drawn = [fp.Link(**link, adc_bits=bits).draw(4) for bits in (1, 2, 3, 5, "ideal")]
    errors = [frames.csi_nmse.mean() for frames in drawn]
    assert errors == sorted(errors, reverse=True)
    # Least squares on 8 taps a user, from 4 pilot symbols of 64 samples.
    assert errors[-1] == pytest.approx(8 * 1e-3 / 256, rel=0.15)
    perfect = fp.Link(**link | {"csi": "perfect"}, adc_bits=3).draw(4)
    np.testing.assert_array_equal(drawn[2].received, perfect.received)
    np.testing.assert_array_equal(drawn[2].adc_step, perfect.adc_step)


@pytest.mark.parametrize(("antennas", "users"), [(64, 1), (32, 8), (16, 8), (256, 16)])
def test_no_default_diverges_at_any_resolution(antennas, users):
    """Each ends nearer the symbols than its start. 1BOX loses under 1 dB if it goes on."""
    detectors = ["mrc", "1box", "1box:iterations=30", "pqnd", "pqnd-zf", "em", "iem"]
    table = fp.sweep(
        antennas=antennas,
        users=users,
        subcarriers=32,
        modulation="qpsk",
        channel=["lds", "uniform:taps=1"],
        snr_db=[0, 40],
        power_spread_db=[0, 10],
        adc_bits=[2, 3, 5, 8, "ideal"],
        detector=detectors,
        max_frames=256 // antennas,
        **EVERY_FRAME,
    )
    start, *others = table.evm_db.to_numpy().reshape(-1, len(detectors)).T
    # A lone user's MRC is exact but for the noise, and the norm projection costs a little.
    assert (np.array(others) < start + 0.5).all() and (others[1] < others[0] + 1).all()


@pytest.mark.parametrize("bits", [2, 12, "ideal"])
@pytest.mark.parametrize(("antennas", "users"), [(6, 2), (1, 5)])
def test_nothing_overflows_at_any_snr(bits, antennas, users, precision):
    names = [n for n in DETECTORS.names if users < antennas or n not in ("zf", "pqnd-zf", "newton")]
    link = SMALL | {"antennas": antennas, "users": users, "snr_db": [-200, 60, 200]}
    table = fp.sweep(**link, adc_bits=bits, detector=names, max_frames=2, precision=precision)
    assert (table.frames == 2).all()


@pytest.mark.parametrize("bits", [6, "ideal"])
@pytest.mark.parametrize(("antennas", "users"), [(8, 8), (4, 6)])
def test_ep_does_not_amplify_rounding_without_spare_antennas(bits, antennas, users):
    link = SMALL | {"antennas": antennas, "users": users, "modulation": 256, "snr_db": [15, 30, 60]}
    detectors = ["lmmse", "ep:iterations=40", "ep:adaptive=false"]
    table = fp.sweep(**link, adc_bits=bits, detector=detectors, max_frames=8)
    linear, adaptive, plain = table.evm_db.to_numpy().reshape(-1, 3).T
    assert (adaptive < linear + 1).all() and (plain < linear + 5).all()


def test_as_many_pilot_samples_as_unknowns_give_the_channel():
    link = {"antennas": 4, "users": 4, "subcarriers": 16, "channel": "uniform:taps=8", "snr_db": 60}
    frames = fp.Link(**link, csi="estimated:pilots=2", adc_bits="ideal").draw(2)
    assert frames.csi_nmse.max() < 0.1  # the pilots leave a few directions unseen


@pytest.mark.parametrize("bits", [3, "ideal"])
@pytest.mark.parametrize("detector", ["zf", "pqnd", "ep"])
def test_ratios_predict_their_own_errors(bits, detector):
    frames = fp.Link(antennas=32, users=4, modulation="64qam", snr_db=7, adc_bits=bits).draw(8)
    adc = {"adc_bits": bits, "adc_step": frames.adc_step}
    ratios = detect_frames(frames, "64qam", detector, fp.llr, **adc)
    predicted = (1 / (1 + np.exp(abs(ratios).clip(max=50)))).mean()
    assert ((ratios < 0) != frames.bits).mean() == pytest.approx(predicted, rel=0.25)


@pytest.mark.parametrize("bits", [3, "ideal"])
def test_convergence_ends_where_a_sweep_does_and_climbs_the_likelihood(bits):
    link = SMALL | {"snr_db": -3, "adc_bits": bits}
    curve = fp.convergence(fp.Link(**link), frames=5)
    assert curve.bit_errors.iloc[-1] == fp.sweep(**link, max_frames=5).bit_errors[0] > 0
    assert curve.log_likelihood[1] > curve.log_likelihood[0]


def test_resolutions_are_saved_resumed_and_plotted(tmp_path):
    options = SMALL | {"snr_db": 0, "output": tmp_path / "ber.csv"}
    fp.sweep(**options, adc_bits=[1, "Ideal"], max_frames=3)
    resumed = fp.sweep(**options, adc_bits=[1, 3, "ideal"], max_frames=8)
    fresh = fp.sweep(**options | {"output": None}, adc_bits=[1, 3, "ideal"], max_frames=8)
    pd.testing.assert_frame_equal(without_time(resumed), without_time(fresh))
    saved = fp.read_results(options["output"])
    assert set(saved.adc_bits) == {1, 3, "ideal"}
    ax = fp.plot(saved).axes[0]
    assert ax.get_xlabel() == "ADC bits" and ax.get_xticklabels()[-1].get_text() == "ideal"


def test_a_users_detector_gets_the_two_keywords():
    seen = []

    def named(*inputs, adc_bits, adc_step):
        return fp.detect(*inputs, adc_bits=adc_bits, adc_step=adc_step)

    def open_ended(*inputs, **keywords):
        seen.append(sorted(keywords))
        return fp.detect(*inputs, **keywords)

    detectors = ["pqnd", named, open_ended]
    link = SMALL | {"snr_db": 0, "adc_bits": [1, 3, "ideal"]}
    errors = fp.sweep(**link, detector=detectors, max_frames=2).bit_errors.to_numpy().reshape(3, 3)
    assert (errors == errors[:, :1]).all() and errors.all()
    assert sorted(seen) == [[]] * 2 + [["adc_bits", "adc_step"]] * 4


def test_a_lone_parameter_of_that_name_keeps_its_own_meaning():
    def mine(*inputs, adc_step=0.5):
        assert adc_step == 0.5
        return fp.detect(*inputs)

    assert fp.sweep(**SMALL, detector=mine, max_frames=1).frames[0] == 1


@pytest.mark.parametrize("bits", [2, "ideal"])
@pytest.mark.parametrize("function", [lambda *inputs: 0, lambda *inputs, adc_bits=1: 0])
def test_a_detector_that_cannot_take_them_is_refused_first(bits, function, no_kernels):
    with pytest.raises(fp.InputError, match=r"detector='lambda'.*keywords adc_bits and adc_step"):
        fp.sweep(adc_bits=[1, bits], detector=["pqnd", function])


@pytest.mark.parametrize("bits", [0, 13, 2.5, True, None, "inf", math.inf, "3 bits"])
def test_other_resolutions_are_refused(bits, no_kernels):
    with pytest.raises(fp.InputError, match=r'adc_bits=.*from 1 to 12, or "ideal"'):
        fp.sweep(adc_bits=bits)


def test_a_one_bit_run_compiles_no_other_adc():
    code = """
import fastpqnd as fp
from fastpqnd.kernels.adcs import ideal, levels, multi_bit, one_bit
fp.sweep(antennas=8, subcarriers=16, max_frames=1, threads=1)
frames = fp.Link(antennas=8, subcarriers=16).draw(threads=1)
fp.detect(frames.received, frames.response, 1, "qpsk", threads=1)
for module in one_bit, ideal, levels, multi_bit:
    print(any(getattr(each, "_compiled", None) for each in vars(module).values()))
"""
    assert run_python("-c", code).stdout.split() == ["True", "False", "False", "False"]
