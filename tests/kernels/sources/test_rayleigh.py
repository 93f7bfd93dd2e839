import numpy as np
import pytest

import fastpqnd as fp
from tests.support import tolerance
from tests.twins import link as twin


@pytest.mark.parametrize(
    ("shape", "order", "channel", "quantizer", "active"),
    [
        ((6, 3, 32), 16, "lds", "prq:variance=0.5", None),
        ((9, 2, 37), 4096, "sds", "ztq", 20),
        ((35, 1, 5), 4, "uniform:taps=5", "prq", 3),
        ((1, 1, 1), 64, "uniform:taps=1", "prq:variance=2", None),
    ],
)
def test_frames_match_a_time_domain_transmission(
    shape, order, channel, quantizer, active, precision
):
    sizes = dict(zip(["antennas", "users", "subcarriers"], shape, strict=True))
    kinds = {"modulation": order, "channel": channel, "quantizer": quantizer}
    link = fp.Link(**sizes, **kinds, snr_db=9, active_subcarriers=active)
    frames = link.draw(2, seed=5, start=3, precision=precision)
    powers = link.channel.tap_powers()
    expected = twin.draw(shape, order, powers, 10**-0.9, link.threshold_var, 5, 4, active)
    got = frames.received, frames.response, frames.thresholds, frames.symbols
    for ours, theirs in zip(got, expected, strict=True):
        np.testing.assert_allclose(ours[1], theirs, atol=tolerance(precision), rtol=0)
