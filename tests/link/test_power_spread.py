import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._link import kernel_arguments, pilots
from tests.support import SMALL, complex_normal, detect_frames, tolerance, without_time

LINK = SMALL | {"users": 3}
POWERS = np.array([1, 10**-0.6, 10**-1.2]) / (1 + 10**-0.6 + 10**-1.2) * 3


@pytest.fixture(params=["sds", "tdl-a", "tdl-d", "tap", "subcarrier"])
def channel(request, rng, tmp_path):
    if request.param not in ("tap", "subcarrier"):
        return request.param
    np.save(tmp_path / "h.npy", complex_normal(rng, 2, 24, 5, 16))
    layout = {"axes": f"frame,antenna,user,{request.param}", "centered": False}
    return fp.load_channels(tmp_path / "h.npy", **layout, normalize="user")


def test_each_users_channel_is_scaled_and_the_samples_come_through_it(channel, precision):
    settings = LINK | {"channel": channel, "snr_db": 200}
    equal, spread = (
        fp.Link(**settings, power_spread_db=each).draw(3, precision=precision, threads=1)
        for each in (0, 12)
    )
    expected = equal.response * np.sqrt(POWERS)[:, None]
    np.testing.assert_allclose(spread.response, expected, atol=tolerance(precision))
    np.testing.assert_array_equal(spread.symbols, equal.symbols)
    samples = np.fft.ifft((expected * spread.symbols[:, None]).sum(axis=2), norm="ortho")
    assert (fp.quantize(samples, spread.thresholds) == spread.received).mean() > 0.999


def test_one_user_has_nothing_to_spread():
    table = fp.sweep(**SMALL | {"users": 1}, power_spread_db=[0, 20], max_frames=5)
    assert table.error_energy[0] == table.error_energy[1]


def test_a_sweep_counts_the_frames_that_the_link_draws_and_resumes_them(tmp_path):
    grid = LINK | {"power_spread_db": [0, 12.5], "target_errors": None}
    fp.sweep(**grid, max_frames=4, output=tmp_path / "a.csv")
    table = fp.sweep(**grid, max_frames=20, output=tmp_path / "a.csv")
    assert without_time(table).equals(without_time(fp.sweep(**grid, max_frames=20)))
    frames = fp.Link(**LINK, power_spread_db=12.5).draw(20)
    wrong = fp.demodulate(detect_frames(frames, "16qam"), "16qam") != frames.bits
    assert table.bit_errors[0] < table.bit_errors[1] == wrong.sum()
    assert (np.diff(wrong.sum(axis=(0, 2))) > 0).all()
    assert fp.plot(table).axes[0].get_xlabel().startswith("Spread")


def test_the_estimator_gains_by_knowing_the_powers(channel, monkeypatch):
    def draw(**csi):
        kernel_arguments._set_up.cache_clear()
        return fp.Link(**LINK, channel=channel, power_spread_db=25, **csi).draw(8)

    true, estimated = draw(), draw(csi="estimated")
    error = (abs(estimated.response - true.response) ** 2).sum(axis=(1, 2, 3))
    energy = (abs(true.response) ** 2).sum(axis=(1, 2, 3))
    np.testing.assert_allclose(estimated.csi_nmse, error / energy, rtol=1e-3)
    monkeypatch.setattr(
        kernel_arguments, "make_prior", lambda *a: pilots.make_prior(*a[:2], a[2] ** 0, a[3])
    )
    unaware = draw(csi="estimated")
    kernel_arguments._set_up.cache_clear()
    assert estimated.csi_nmse.mean() < unaware.csi_nmse.mean()


@pytest.mark.parametrize("spread", [-1, 61, np.nan, "wide"])
def test_a_bad_spread_is_refused(no_kernels, spread):
    with pytest.raises(fp.InputError, match=r"power_spread_db=.*from 0 to 60"):
        fp.sweep(power_spread_db=[0, spread])
