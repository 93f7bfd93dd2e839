"""Law 4: one channel gives one curve by any route. Law 5: what a guard band holds never matters."""

import numpy as np
import pytest
from fastpqnd.kernels.sources.stored import stored_frame

import fastpqnd as fp
from tests.laws.space import log_uniform, pick, random_link
from tests.support import complex_normal
from tests.twins.link import active_mask

pytestmark = pytest.mark.filterwarnings("ignore:the channel has a mean power")
CONVERTERS = [(bits, each) for bits in (*range(1, 13), "ideal") for each in ("ztq", "prq")]
FRAMES, SPACING_KHZ = 16, 30


@pytest.fixture
def rng(request):
    """Each case has a link of its own."""
    return np.random.default_rng(list(request.node.name.encode()))


def small_link(rng, adc_bits, quantizer, **fixed):
    antennas = log_uniform(rng, 4, 16)
    sizes = {"antennas": antennas, "users": log_uniform(rng, 1, 4), "code": "none"}
    sizes |= {"angular_spread_deg": None, "rician_k_db": None}  # a loaded channel refuses them
    return random_link(rng, **sizes, adc_bits=adc_bits, quantizer=quantizer, **fixed)


def as_response(response, **options):
    return fp.load_channels(
        response, axes="frame,antenna,user,subcarrier", centered=False, **options
    )


def true_response(link, frames):
    """On all subcarriers, and before the users' powers are spread.

    They are in such an order that each meets the same noise once loaded. Otherwise a few deep fades
    would decide the comparison on a small flat link.
    """
    plain = {"csi": "perfect", "power_spread_db": 0, "active_subcarriers": None, "data_symbols": 1}
    response = fp.Link(**link | plain).draw(frames, threads=1).response.astype(complex)
    return response[np.argsort([stored_frame.py_func(frames, 0, each) for each in range(frames)])]


def routes(link, response, **options):
    """The model's responses, loaded in each of the forms that can hold them."""
    model, subcarriers = fp.Link(**link).channel, link["subcarriers"]
    loaded = {"response": as_response(response, **options)}
    if taps := model.tap_count():
        gains, delays = np.fft.ifft(response)[..., :taps], np.arange(taps) / subcarriers
        loaded["taps"] = fp.load_channels(gains, axes="frame,antenna,user,tap", **options)
    else:
        delays = model._delays_in_symbols()
        paths = np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(subcarriers, 1 / subcarriers)))
        gains = response @ np.linalg.pinv(paths, 1e-7)
    seconds = {"delays": delays / (1e3 * SPACING_KHZ), "subcarrier_spacing_khz": SPACING_KHZ}
    loaded["paths"] = fp.load_channels(gains, axes="frame,antenna,user,path", **seconds, **options)
    return loaded


def curve(link, channel, snr_db=(5, 20, 35), frames=FRAMES):
    settings = link | {"channel": channel, "snr_db": list(snr_db), "detector": "lmmse"}
    return fp.sweep(**settings, max_frames=frames, target_errors=None, threads=1)


@pytest.mark.parametrize(("adc_bits", "quantizer"), CONVERTERS + 3 * CONVERTERS[:2])
def test_a_loaded_model_is_estimated_as_well_as_the_built_in_one(rng, adc_bits, quantizer):
    link = small_link(rng, adc_bits, quantizer, csi="estimated")
    built_in = curve(link, link["channel"]).csi_nmse
    assert built_in.max() < 0.6, link
    for route, channel in routes(link, true_response(link, FRAMES)).items():
        ratios = curve(link, channel).csi_nmse / built_in
        assert ratios.between(1 / 1.5, 1.5).all(), (route, link, ratios)


@pytest.mark.parametrize("trial", range(12))
def test_every_route_gives_the_same_frames(rng, trial):
    link = small_link(rng, 1, "prq", csi="perfect", snr_db=35)
    normalize = pick(rng, None, "frame", "user")
    loaded = routes(link, true_response(link, FRAMES), normalize=normalize).values()
    first, *others = (fp.Link(**link | {"channel": each}).draw(3, threads=1) for each in loaded)
    for frames in others:
        np.testing.assert_allclose(frames.response, first.response, atol=1e-4, err_msg=str(link))
        np.testing.assert_array_equal(frames.thresholds, first.thresholds, str(link))


@pytest.mark.parametrize("trial", range(30))
def test_a_loaded_model_has_the_built_in_ones_thresholds(rng, trial):
    link = small_link(rng, 1, "prq", snr_db=60)
    loaded = fp.Link(**link | {"channel": as_response(true_response(link, 200))})
    apart_db = 10 * np.log10(loaded.threshold_var / fp.Link(**link).threshold_var)
    assert abs(apart_db) < 1.1, link  # one strong tap, by which `sds` departs from its own rule


@pytest.mark.parametrize(("adc_bits", "quantizer"), CONVERTERS)
def test_what_a_guard_band_holds_never_matters(rng, adc_bits, quantizer):
    subcarriers = log_uniform(rng, 4, 256)
    active = int(rng.integers(subcarriers // 4 + 1, subcarriers))
    band = {"subcarriers": subcarriers, "active_subcarriers": active}
    link = small_link(rng, adc_bits, quantizer, **band, csi=pick(rng, "perfect", "estimated"))
    response, normalize = true_response(link, 4), pick(rng, None, "frame", "user")
    junk, is_active = complex_normal(rng, *response.shape), active_mask(active, subcarriers)
    kept, *others = (
        curve(
            link, as_response(np.where(is_active, response, guard), normalize=normalize), frames=4
        )
        for guard in (response, 0, 1e-15 * junk, 1e3 * junk)
    )
    for table in others:
        np.testing.assert_allclose(table.csi_nmse, kept.csi_nmse, rtol=0.01, err_msg=str(link))
        np.testing.assert_allclose(table.bit_errors, kept.bit_errors, atol=2, err_msg=str(link))
