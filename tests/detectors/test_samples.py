import re

import numpy as np
import pytest

import fastpqnd as fp
from tests.support import SMALL, complex_normal

ONE = 1 + 1j


@pytest.fixture(scope="module")
def inputs():
    frames = fp.Link(**SMALL | {"subcarriers": 19}, adc_bits=3).draw(2)
    arrays = {"received": frames.received, "response": frames.response, "adc_step": frames.adc_step}
    return arrays | {"noise_var": frames.noise_var, "modulation": 16, "adc_bits": 3}


def last_is(value):
    def change(received):
        changed = received.copy()
        changed.flat[-1] = value
        return changed

    return change


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: (r + 7 * ONE) / 2, r"0 to 7, like unsigned codes.*2\*code - 7\*\(1\+1j\)$"),
        (lambda r: (r - ONE) / 2, r"-4 to 3, like signed codes.*2\*code \+ \(1\+1j\)"),
        (lambda r: r - ONE, r"-8 to 6, like even levels.*add 1\+1j$"),
        (lambda r: r + ONE, r"-6 to 8, like even levels.*subtract 1\+1j$"),
        (lambda r: 3 * r, r"within ±7.*-21 to 21.*adc_bits.*at least 5"),
        (lambda r: 3 * r, r"6 apart.*divide them by 3; they are then levels\. If nothing"),
        (lambda r: 16 * r, r"32 apart.*divide them by 16; they are then levels$"),
        (lambda r: 4097 * r, r"top 12 bits"),
        (lambda r: r * 0.3, r"fp\.quantize.*half their step"),
        (np.real, r"no imaginary parts"),
        (last_is(9 + 1j), r"received\[1, 23, 18\]=\(9\+1j\).*at least 4"),
        (last_is(1 + 2j), r"received\[1, 23, 18\]"),
        (last_is(np.nan), r"received\[1, 23, 18\].*NaN"),
        (last_is(np.inf), r"received\[1, 23, 18\].*infinity"),
    ],
)
def test_other_samples_get_a_conversion(inputs, change, message):
    with pytest.raises(fp.InputError, match=message):
        fp.detect(**inputs | {"received": change(inputs["received"])})


@pytest.mark.parametrize(("bits", "word"), [(2, 3), (3, 4), (3, 8), (4, 16), (6, 16)])
@pytest.mark.parametrize("is_signed", [True, False])
@pytest.mark.parametrize("low_bits", ["zeros", "ones"])
def test_following_the_advice_on_codes_in_the_top_of_a_word_gives_the_levels(
    bits, word, is_signed, low_bits
):
    parts, unit = np.arange(1 - 2**bits, 2**bits, 2), 2 ** (word - bits)
    levels = (parts + 1j * parts[::-1])[None]
    codes = (levels - ONE) / 2 + (0 if is_signed else 2 ** (bits - 1) * ONE)
    stored = codes * unit + (unit - 1) * ONE * (low_bits == "ones" and unit > 2)
    with pytest.raises(fp.InputError) as caught:
        fp.detect(stored, np.ones((1, 1, 2**bits)), 1, "qpsk", adc_bits=bits, adc_step=1)
    advice = str(caught.value)
    assert "at least" not in advice
    if scaling := re.search(r"so (?:subtract (\d+)\S+ and )?divide them by (\d+)", advice):
        stored = (stored - int(scaling[1] or 0) * ONE) / int(scaling[2])
    formula = "code + 1+1j" if advice.endswith("add 1+1j") else advice.rpartition("them by ")[2]
    np.testing.assert_array_equal(eval(formula, {"code": stored}), levels)


@pytest.mark.parametrize("index", [0, 7, 16, 33, 34])
def test_a_stray_part_is_found_wherever_it_lies(index, dtype):
    received = np.full((5, 7), 3 - 1j)
    received.flat[index] = 3 - 1.001j
    with pytest.raises(fp.InputError, match=rf"received\[{index // 7}, {index % 7}\]"):
        fp.detect(received, np.ones((5, 1, 7), dtype), 1, "qpsk", adc_bits=2, adc_step=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"adc_step": None}, r"adc_step=None: 3 bits need.*A/4.*frames\.adc_step"),
        ({"adc_step": 0}, r"adc_step=0.*positive"),
        ({"adc_step": np.r_[np.ones(23), np.nan]}, r"adc_step\[23\]=nan"),
        ({"adc_step": np.ones(2)}, r"adc_step=.*\(24,\) or \(2, 24\)"),
        ({"adc_step": 1j}, r"adc_step=.*real"),
        ({"adc_bits": 1}, r"received.*±1±1j.*adc_bits.*at least 3, and adc_step"),
        ({"adc_bits": [2, 3]}, r"adc_bits=.*one whole number"),
        ({"adc_bits": "ideal", "received": np.full((2, 24, 19), np.nan)}, r"received.*NaN"),
    ],
)
def test_bad_keywords_are_refused(inputs, changes, message):
    with pytest.raises(fp.InputError, match=message):
        fp.detect(**inputs | changes)


def test_every_function_asks_for_the_step(inputs, rng):
    received, response = inputs["received"], inputs["response"]
    pilots = complex_normal(rng, 2, 1, 19)
    for call in (
        lambda **adc: fp.quantize(received, **adc),
        lambda **adc: fp.llr(received, response, 1, 16, **adc),
        lambda **adc: fp.trace(received, response, 1, 16, **adc).log_likelihood,
        lambda **adc: fp.log_likelihood(response[:, 0], received, response, 1, **adc),
        lambda **adc: fp.estimate_channel(received, pilots, 1, channel="sds", **adc),
    ):
        with pytest.raises(fp.InputError, match="adc_step=None"):
            call(adc_bits=3)
        one, each = call(adc_bits=3, adc_step=0.7), call(adc_bits=3, adc_step=[0.7] * 24)
        np.testing.assert_array_equal(one, each)
        assert (one != call(adc_bits=3, adc_step=1.4)).any()


@pytest.mark.parametrize(("low", "high"), [(0, 1), (0, 255), (0, 3.3), (-1, 0), (-0.7, 0.7)])
def test_following_the_advice_on_signs_in_another_spelling_gives_the_signs(low, high):
    frames = fp.Link(antennas=8, subcarriers=16).draw()
    received = (frames.received + ONE) / 2 * (high - low) + low * ONE
    with pytest.raises(fp.InputError, match=f"if {high} means positive") as caught:
        fp.detect(received, frames.response, frames.noise_var, "qpsk")
    advice = str(caught.value).rpartition("convert them by ")[2]
    np.testing.assert_array_equal(eval(advice, {"fp": fp, "received": received}), frames.received)
