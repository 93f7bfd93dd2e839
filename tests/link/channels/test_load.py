import itertools
import pickle
import re

import numpy as np
import pytest

import fastpqnd as fp
from tests.array_files import WRITERS
from tests.support import complex_normal

NAMES = ("frame", "antenna", "user", "subcarrier")
PLAIN = {"axes": NAMES, "centered": False}
TAPS = "frame,antenna,user,tap"


@pytest.fixture
def load(tmp_path):
    def load(array, form="npy", **options):
        WRITERS[form](tmp_path / "h", H=array)
        return fp.load_channels(tmp_path / "h", **options)

    return load


@pytest.fixture
def gains(rng):
    return complex_normal(rng, 2, 4, 3, 5)


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("shape", [(2, 4, 3, 5), (3, 3, 3, 6), (1, 9, 1, 4)])
@pytest.mark.parametrize("normalize", [None, "user"])
def test_format_axis_order_and_centring_change_no_bit(load, rng, form, shape, normalize):
    gains = complex_normal(rng, *shape)
    expected = load(gains, **PLAIN, normalize=normalize)
    assert normalize or np.array_equal(expected.gains, gains)
    for order, centered in itertools.product(itertools.permutations(range(4)), [False, True]):
        stored = (np.fft.fftshift(gains, -1) if centered else gains).transpose(order).copy()
        axes = ",".join(NAMES[axis] for axis in order)
        channel = load(stored, form, axes=axes, centered=centered, normalize=normalize)
        assert channel.gains.tobytes() == expected.gains.tobytes()
        assert str(channel) == str(expected) and channel.shape == shape
        assert channel.gains.flags.c_contiguous and not channel.gains.flags.writeable


def test_the_digest_is_fixed_and_ignores_type_and_the_sign_of_zero(load):
    gains = np.array([1.0, -1, 0, 2]).reshape(1, 2, 1, 2)
    twins = [gains, gains.astype("i1"), gains.astype(">c8"), -(0 - gains + 0j)]
    assert {str(load(each, **PLAIN)) for each in twins} == {"file:digest=3792e0c5d858664d"}


def test_the_digest_tells_values_shapes_and_taps_apart(load):
    gains = np.full((1, 2, 4, 1), 1.0)
    nudged = gains.copy()
    nudged[0, 1, 3] += 1e-15
    channels = [load(each, **PLAIN) for each in (gains, nudged, gains.reshape(1, 4, 2, 1))]
    channels.append(load(gains, axes=TAPS))
    assert len(set(map(str, channels))) == 4
    assert [each.has_taps for each in channels] == [False, False, False, True]


@pytest.mark.parametrize("form", ["npy", "v7", "v7.3"])
def test_axes_of_size_1_are_dropped_and_the_frame_is_optional(load, gains, form):
    sionna = gains[:, None, :, :, None, None, :]
    channel = load(sionna, form, axes="Frame, _, antenna, user, _, _, subcarrier", centered=False)
    np.testing.assert_array_equal(channel.gains, gains)
    channel = load(gains[1, ..., None], form, axes=[*NAMES[1:], "_"], centered=False)
    np.testing.assert_array_equal(channel.gains, gains[1:])


@pytest.mark.parametrize(("last", "total"), [("subcarrier", 5), ("tap", 1)])
def test_normalizing_gives_each_user_of_each_frame_unit_power(load, rng, gains, last, total):
    losses = 10 ** rng.uniform(-20, 0, (2, 1, 3, 1))
    channel = load(gains * losses, axes=[*NAMES[:3], last], centered=False, normalize="user")
    energies = np.sum(abs(gains) ** 2, axis=(1, 3), keepdims=True)
    np.testing.assert_allclose(channel.gains, gains * np.sqrt(4 * total / energies))


@pytest.mark.parametrize(("power", "text"), [(1e-9, "-90.0"), (0.49, "-3.1"), (2.05, r"\+3.1")])
def test_a_power_far_from_1_warns_in_decibels(load, power, text):
    with pytest.warns(UserWarning, match=f"{text} dB.*normalize='user'") as caught:
        load(np.full((1, 2, 2, 4), power**0.5), **PLAIN)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_power_of_taps_is_their_sum(load):
    load(np.full((1, 2, 2, 16), 0.25), axes=TAPS)  # a warning would fail the test
    with pytest.warns(UserWarning, match=r"\+12.0 dB"):
        load(np.ones((1, 2, 2, 16)), axes=TAPS)


def test_a_channel_travels_as_its_path_and_notices_a_changed_file(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", gains := 1e-3 * complex_normal(rng, 2, 40, 3, 50))
    with pytest.warns(UserWarning):
        channel = fp.load_channels("h.npy", axes=NAMES, centered=True)
    monkeypatch.chdir(tmp_path.parent)
    pickled = pickle.dumps(channel)
    assert len(pickled) < 1000
    np.save(tmp_path / "h.npy", 2 * gains)
    with pytest.raises(fp.InputError, match="has changed"):
        pickle.loads(pickled)
    np.save(tmp_path / "h.npy", gains)
    np.testing.assert_array_equal(pickle.loads(pickled).gains, channel.gains)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"axes": None}, r"axes=None: name .* subcarrier or tap.* holds H \(2, 4, 3, 5\)$"),
        ({"axes": set(NAMES)}, r"axes=.*in its own order"),
        ({"axes": NAMES[1:]}, r"axes=.*names 3 axes, but the array has 4.*\(2, 4, 3, 5\)"),
        ({"axes": [*NAMES, "_"]}, r"axes=.*names 5 axes, but the array has 4"),
        ({"axes": "_,antenna,user,subcarrier"}, r"axes=.*axis 0 has size 2"),
        ({"axes": "frame,antennas,user,tap"}, r"axes=.*did you mean 'antenna'"),
        ({"axes": "antenna,user,tap,subcarrier"}, r"axes=.*each once"),
        ({"axes": "frame,antenna,_,tap"}, r"axes=.*each once"),
        ({"axes": "frame,frame,antenna,user,tap"}, r"axes=.*each once"),
        ({"centered": None}, r"centered=None: say where DC is"),
        ({"centered": "no"}, r"centered='no': use true or false"),
        ({"centered": True, "axes": TAPS}, r"centered=True: only subcarriers"),
        ({"normalize": True}, r"normalize=True: use 'user'"),
        ({"variable": "G"}, r"variable='G': no such variable"),
        ({"centred": True}, r"centred=True: .*did you mean 'centered'"),
    ],
)
def test_a_layout_is_never_guessed(load, gains, options, message):
    with pytest.raises(fp.InputError, match=f"^{message}"):
        load(gains, "npz", **PLAIN | options)


@pytest.mark.parametrize(
    ("index", "value", "normalize", "message"),
    [
        ((1, 3, 2, 0), np.nan, None, "nan+0j at subcarrier 0, user 2, antenna 3, frame 1"),
        ((0, 0, 0, 4), np.inf, "user", "inf+0j at subcarrier 4"),
        ((1, slice(None), 2), 0, None, "user 2 has a power of 0 in frame 1"),
        ((1, slice(None), 2), 0, "user", "drop that user"),
        ((0, slice(None), 1), 1e-20, None, "normalize it by user"),
        ((0, slice(None), 1), 1e200, "user", "out of range"),
    ],
)
def test_bad_values_are_refused_with_their_place(load, gains, index, value, normalize, message):
    gains[index] = value
    with pytest.raises(fp.InputError, match=f"^path=.*{re.escape(message)}"):
        load(gains.T, axes=NAMES[::-1], centered=True, normalize=normalize)


@pytest.mark.parametrize("normalize", [None, "user", "frame"])
def test_an_array_is_the_channel_that_its_file_is(load, gains, normalize):
    channel = fp.load_channels(gains.T, axes=NAMES[::-1], centered=True, normalize=normalize)
    assert channel == load(gains, axes=NAMES, centered=True, normalize=normalize)
    assert channel == fp.load_channels(
        gains.tolist(), axes=NAMES, centered=True, normalize=normalize
    )


def test_an_array_is_copied_and_travels_by_value(gains):
    original = gains.copy()
    channel = fp.load_channels(gains, **PLAIN)
    gains[:] = 0
    for each in channel, *(pickle.loads(pickle.dumps(channel, protocol)) for protocol in (4, 5)):
        np.testing.assert_array_equal(each.gains, original)
        assert each == channel and not each.gains.flags.writeable


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (np.ones((2, 3, 4)), {}, r"axes=.*names 4 axes.*The array has shape \(2, 3, 4\)$"),
        (np.ones((1, 2, 3, 4)), {"variable": "H"}, "variable='H': an array has no variables"),
        (np.ones((0, 2, 3, 4)), {}, "path=<array .*empty"),
        (["a.npy", "b.npy"], {}, "path=.*array of numbers, or give the path of a .npy"),
        (None, {}, "path=None: .*give the path"),
        ([[1, 2], [3]], {}, "path=.*rectangular"),
    ],
)
def test_a_bad_array_is_refused(array, options, message):
    with pytest.raises(fp.InputError, match=f"^{message}"):
        fp.load_channels(array, **PLAIN | options)


@pytest.mark.parametrize(("last", "total"), [("subcarrier", 5), ("tap", 1)])
def test_normalizing_by_frame_removes_path_loss_and_keeps_relative_powers(rng, gains, last, total):
    gains *= np.array([1, 0.1, 3])[:, None]
    lossy = gains * 10 ** rng.uniform(-20, 0, (2, 1, 1, 1))
    channel = fp.load_channels(lossy, axes=[*NAMES[:3], last], centered=False, normalize="frame")
    energies = np.sum(abs(gains) ** 2, axis=(1, 2, 3), keepdims=True)
    np.testing.assert_allclose(channel.gains, gains * np.sqrt(4 * 3 * total / energies))


def test_a_user_too_faint_for_float32_beside_the_others_is_refused(gains):
    gains[1, :, 2] *= 1e-15
    with pytest.raises(fp.InputError, match=r"user 2 .* frame 1.*normalize it by user"):
        fp.load_channels(gains, **PLAIN, normalize="frame")
