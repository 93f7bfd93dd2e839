import numpy as np
import pytest

import fastpqnd as fp
from tests.support import tolerance
from tests.twins import link as twin


@pytest.mark.parametrize(
    ("shape", "order", "channel", "quantizer"),
    [
        ((6, 3, 32), 16, "lds", "prq:variance=0.5"),
        ((9, 2, 37), 4096, "sds", "ztq"),
        ((35, 1, 5), 4, "uniform:taps=5", "prq"),
        ((1, 1, 1), 64, "uniform:taps=1", "prq:variance=2"),
    ],
)
def test_frames_match_a_time_domain_transmission(shape, order, channel, quantizer, precision):
    sizes = dict(zip(["antennas", "users", "subcarriers"], shape, strict=True))
    link = fp.Link(**sizes, modulation=order, channel=channel, quantizer=quantizer, snr_db=9)
    frames = link.draw(2, seed=5, start=3, precision=precision)
    powers = link.channel.tap_powers()
    expected = twin.draw(shape, order, powers, 10**-0.9, link.threshold_var, seed=5, frame=4)
    got = frames.received, frames.response, frames.thresholds, frames.symbols
    for ours, theirs in zip(got, expected, strict=True):
        np.testing.assert_allclose(ours[1], theirs, atol=tolerance(precision), rtol=0)
