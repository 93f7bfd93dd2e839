import pandas as pd

from fastpqnd._link.settings import LINK_SETTINGS
from tests.laws.space import DRAWS, random_link


def test_every_declared_setting_is_drawn():
    assert set(DRAWS) == set(LINK_SETTINGS), "give the new setting a line in tests/laws/space.py"


def test_every_setting_varies_and_the_edges_are_reached(rng):
    links = pd.DataFrame(random_link(rng) for _ in range(300))
    assert (links.nunique() > 1).all()
    assert links.antennas.min() == links.subcarriers.min() == 1 and links.snr_db.max() >= 58
    assert ((links.users == links.antennas) & (links.users > 4)).any()
    assert {1, 2, "ideal"} < set(links.adc_bits)


def test_fixed_settings_are_kept(rng):
    assert all(random_link(rng, channel="lds")["subcarriers"] >= 23 for _ in range(20))
