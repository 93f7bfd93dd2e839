import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._detectors import DETECTORS
from tests.support import SMALL, complex_normal, tolerance, without_time
from tests.twins import estimation
from tests.twins import link as twin


def pilot_inputs(rng, shape, count, channel="sds", noise_var=0.05, threshold_var=0.3):
    """The arguments of `estimate_channel`, and the true response."""
    antennas, users, subcarriers = shape
    link = fp.Link(antennas=antennas, users=users, subcarriers=subcarriers, channel=channel)
    response = link.draw(precision="float64").response[0]
    pilots = complex_normal(rng, count, users, subcarriers)
    thresholds = complex_normal(rng, antennas) * np.sqrt(threshold_var)
    noise = complex_normal(rng, count, antennas, subcarriers) * np.sqrt(noise_var)
    received = twin.quantize(twin.apply(response, pilots[:, None]) + noise, thresholds)
    inputs = {"received": received, "pilots": pilots, "thresholds": thresholds}
    return inputs | {"noise_var": noise_var, "channel": channel}, response


def nmse(estimate, truth):
    return np.sum(abs(estimate - truth) ** 2) / np.sum(abs(truth) ** 2)


@pytest.mark.parametrize(
    ("shape", "count", "channel", "active"),
    [
        ((3, 2, 24), 4, "sds", 24),
        ((2, 3, 37), 5, "tdl-d:delay_spread_ns=900", 30),
        ((1, 1, 1), 1, "uniform:taps=1", 1),
    ],
)
@pytest.mark.parametrize("estimator", ["estimated", "bussgang"])
def test_the_dense_twin(shape, count, channel, active, estimator, dtype, rng):
    inputs, _ = pilot_inputs(rng, shape, count, channel)
    received, pilots, thresholds = (inputs[name] for name in ("received", "pilots", "thresholds"))
    paths = fp.Link(channel=channel).channel.path_responses(shape[2]) * twin.active_mask(
        active, shape[2]
    )
    _, amplitudes, directions = np.linalg.svd(paths, full_matrices=False)
    paths = (amplitudes[:, None] * directions)[amplitudes > 1e-4 * amplitudes[0]]
    dense = estimation.bussgang if estimator == "bussgang" else estimation.estimate
    expected = [dense(received[:, n], pilots, 0.05, thresholds[n], paths) for n in range(shape[0])]
    got = fp.estimate_channel(
        **inputs | {"received": received.astype(dtype)},
        active_subcarriers=active,
        estimator=estimator,
    )
    assert got.dtype == dtype
    np.testing.assert_allclose(got, expected, atol=10 * tolerance(dtype))


def test_thresholds_the_delay_spread_and_more_pilots_all_help(rng):
    inputs, truth = pilot_inputs(rng, (64, 2, 64), 16, noise_var=1e-3)

    def error(count=4, **changes):
        fewer = {name: inputs[name][:count] for name in ("received", "pilots")}
        return nmse(fp.estimate_channel(**inputs | fewer | changes), truth)

    assert error() < 0.02 and error(count=16) < error() / 3
    assert error(thresholds=None) > 2 * error() and error(channel="uniform:taps=64") > 4 * error()


def test_thresholds_far_above_the_signal_do_not_make_it_swing():
    link = fp.Link(
        antennas=1024,
        users=1,
        channel="tdl-e",
        quantizer="prq:variance=10",
        csi="estimated",
        snr_db=30,
    )
    assert link.draw(3).csi_nmse.max() < 0.2


def test_a_batch_equals_its_frames_on_any_number_of_threads(rng):
    inputs, _ = pilot_inputs(rng, (6 * 40, 2, 64), 4)
    whole = fp.estimate_channel(**inputs, threads=1)
    received = inputs["received"].reshape(4, 2, 3, 40, 64).transpose(1, 2, 0, 3, 4)
    batch = {"received": received, "thresholds": inputs["thresholds"].reshape(2, 3, 40)}
    np.testing.assert_array_equal(
        fp.estimate_channel(**inputs | batch), whole.reshape(2, 3, 40, 2, 64)
    )


@pytest.mark.parametrize(("csi", "count"), [("estimated", 4), ("Estimated:pilots=7", 7)])
def test_a_link_estimates_its_own_channel_from_pilots(csi, count, precision):
    n, k, v = 24, 2, 16
    settings, where = SMALL | {"active_subcarriers": 13}, {"seed": 3, "start": 8}
    true = fp.Link(**settings).draw(**where, precision="float64")
    frames = fp.Link(**settings, csi=csi).draw(**where, precision=precision)
    np.testing.assert_array_equal(frames.received, true.received)

    truth = true.response[0] * twin.active_mask(13, v)
    pilots = twin.symbol_rows(0, 0, twin.PILOTS, count * k, v, 4).reshape(count, k, v)
    noise = twin.gaussian_rows(3, 8, twin.PILOT_NOISE, n * count, v).reshape(n, count, v)
    samples = twin.apply(truth, pilots[:, None]) + noise.swapaxes(0, 1) * np.sqrt(true.noise_var)
    inputs = twin.quantize(samples, true.thresholds[0]), pilots, true.noise_var, true.thresholds[0]
    expected = fp.estimate_channel(*inputs, channel="sds", active_subcarriers=13)
    np.testing.assert_allclose(frames.response[0], expected, atol=10 * tolerance(precision))
    assert frames.csi_nmse[0] == pytest.approx(nmse(expected, truth), rel=1e-3)
    assert true.csi_nmse[0] == 0


def test_the_error_never_exceeds_that_of_no_estimate(precision):
    table = fp.sweep(
        **SMALL | {"users": [1, 3], "snr_db": [-200, -30, 0, 30, 100, 200]},
        channel=["uniform:taps=1", "sds", "tdl-e"],
        quantizer=["ztq", "prq", "prq:variance=1e6"],
        csi=["estimated:pilots=1", "estimated", "estimated:pilots=40"],
        detector=[name for name in DETECTORS.names if name != "newton"],
        max_frames=2,
        precision=precision,
    )
    assert (table.csi_nmse < 1.05).all() and np.isfinite(table.evm_db).all()


def test_every_kind_of_detector_sees_the_same_estimate():
    def own(received, response, noise_var, modulation, thresholds, *, active_subcarriers):
        inputs = received, response, noise_var, modulation, thresholds
        estimate = fp.detect(*inputs, active_subcarriers=active_subcarriers)
        return np.where(estimate == 0, np.nan, estimate)  # the guard band is not judged

    link = SMALL | {"csi": "estimated", "active_subcarriers": 12}
    table = without_time(fp.sweep(**link, detector=["pqnd", own], max_frames=30))
    traced = fp.convergence(fp.Link(**link), frames=30).iloc[-1]
    for name in "bits", "bit_errors", "symbol_errors", "csi_nmse":
        assert table[name][0] == pytest.approx(table[name][1], rel=1e-6) == traced[name]
        assert traced[name] > 0


@pytest.mark.parametrize(
    ("argument", "change", "message"),
    [
        (
            "received",
            lambda r: r.swapaxes(0, 1),
            r"received=.*need shape \(\.\.\., 4, antennas, 16\)",
        ),
        ("received", lambda r: r[0], r"received=.*\(5, 16\)"),
        ("received", lambda r: 2 * r, r"received\[0, 0, 0\].*±1±1j"),
        ("pilots", lambda p: p[0], r"pilots=.*\(pilot symbols, users, subcarriers\)"),
        ("pilots", lambda p: p * np.nan, r"pilots\[0, 0, 0\].*finite"),
        ("pilots", lambda p: p * [[1], [0]], r"pilots\[:, 1\]=0: user 1 sends nothing"),
        ("thresholds", lambda t: t[1:], r"thresholds=.*shape \(5,\)"),
        ("noise_var", lambda _: 0, r"noise_var=0"),
        ("channel", lambda _: "lds", r"16.*23 taps"),
        ("channel", lambda _: None, r"channel=None: use one of sds"),
        ("active_subcarriers", lambda _: 17, r"active_subcarriers=17"),
    ],
)
def test_bad_input_is_named_before_any_kernel(rng, request, argument, change, message):
    inputs, _ = pilot_inputs(rng, (5, 2, 16), 4)
    request.getfixturevalue("no_kernels")
    with pytest.raises(fp.InputError, match=message):
        fp.estimate_channel(**inputs | {argument: change(inputs.get(argument))})
