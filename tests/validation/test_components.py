import pickle

import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._detectors import DETECTORS
from fastpqnd._link.channels import CHANNELS
from fastpqnd._link.quantizers import QUANTIZERS


@pytest.mark.parametrize(
    ("registry", "component", "text"),
    [
        (DETECTORS, fp.PQND(iterations=6), "pqnd"),
        (DETECTORS, fp.PQND(step=0.5, iterations=np.int32(10)), "pqnd:iterations=10:step=0.5"),
        (DETECTORS, fp.PQND(norm_projection=False), "pqnd:norm_projection=false"),
        (DETECTORS, fp.PQND(damping_snr_db=-5), "pqnd:damping_snr_db=-5"),
        (DETECTORS, fp.PQNDZF(), "pqnd-zf"),
        (DETECTORS, fp.Newton(step=0.7), "newton:step=0.7"),
        (
            DETECTORS,
            fp.OneBox(start="Zero", step=0.02, damping_snr_db=5),
            "1box:start=zero:step=0.02:damping_snr_db=5",
        ),
        (CHANNELS, fp.Uniform(15), "uniform:taps=15"),
        (CHANNELS, fp.Exponential(taps=4, decay=1e-7), "exponential:taps=4:decay=1e-07"),
        (CHANNELS, fp.Profile(np.array([1, 0, 0.25])), "profile:powers=1/0/0.25"),
        (CHANNELS, fp.Profile([2]), "profile:powers=2"),
        (QUANTIZERS, fp.PRQ(variance=0), "prq:variance=0"),
        (QUANTIZERS, fp.PRQ(variance=1 / 3), "prq:variance=0.3333333333333333"),
    ],
)
def test_the_text_form_round_trips_and_leaves_out_defaults(registry, component, text):
    assert str(component) == text
    assert registry("x", text) == component == pickle.loads(pickle.dumps(component))


def test_case_hyphens_and_spaces_do_not_matter():
    expected = fp.PQND(damping_snr_db=5, box_projection=False)
    assert DETECTORS("x", " PQND : Damping-SNR-dB = 5 :box_projection=False") == expected
    assert DETECTORS("x", fp.ZF) == fp.ZF()
    spellings = ["16-QAM", "QAM16", "16 qam", 16, "QPSK", "4qam"]
    assert [fp.Link(modulation=name).modulation for name in spellings] == ["16qam"] * 4 + [
        "qpsk"
    ] * 2


@pytest.mark.parametrize(
    ("registry", "text", "message"),
    [
        (DETECTORS, "pqnd:iteration=3", r"iteration=3.*did you mean 'iterations'"),
        (DETECTORS, "pqnd:cls=3", r"cls=3.*no such parameter"),
        (DETECTORS, "zf:step=1", r"zf has no such parameter; it takes none"),
        (DETECTORS, "pqnd:iterations=2.5", r"iterations=2.5: use a whole number"),
        (DETECTORS, "pqnd:step=nan", r"step=nan: use a positive number"),
        (DETECTORS, "pqnd:step", r"key=value"),
        (DETECTORS, "pqnd:step=1:step=2", r"each parameter once"),
        (DETECTORS, "pqnd:box_projection=maybe", r"true or false"),
        (DETECTORS, "pqnd:damping_snr_db=5:damping_slope_db=1", r"damping_snr_db overrides it"),
        (DETECTORS, "1BOX:start=zeros", r"start='zeros'.*did you mean 'zero'"),
        (CHANNELS, "unifrom", r"did you mean 'uniform'"),
        (CHANNELS, "profile", r"powers=.*profile:powers=1/0.5"),
        (CHANNELS, "profile:powers=0/-3", r"linear \(not dB\)"),
        (CHANNELS, "profile:powers=0/0", r"not all zero"),
        (CHANNELS, "profile:powers=1/x", r"one linear"),
        (CHANNELS, [1, 0.5], r"fp.Profile"),
        (QUANTIZERS, "prq:variance=-1", r"variance=-1: use a number from 0"),
        (QUANTIZERS, "prq:variance=1:strong_taps=2", r"strong_taps=2: variance overrides it"),
    ],
)
def test_a_bad_text_form_is_explained(registry, text, message):
    with pytest.raises(fp.InputError, match=f"^argument=.*{message}"):
        registry("argument", text)


def test_a_misspelt_keyword_is_an_input_error_and_a_type_error():
    with pytest.raises(TypeError, match=r"steps=1.*did you mean 'step'") as caught:
        fp.PQND(steps=1)
    assert isinstance(caught.value, fp.InputError)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
