"""The laws of detection. Each takes a link and a seed, and returns what it found of each case."""

from typing import NamedTuple

import numpy as np

import fastpqnd as fp
from fastpqnd._detectors import DETECTORS
from fastpqnd._link.guard_band import active_part
from fastpqnd._link.kernel_arguments import training_of
from fastpqnd._link.modulation import BITS_PER_SYMBOL
from fastpqnd._link.pilots import pilots_suffice
from tests.laws.space import log_uniform, pick, random_link
from tests.support import rescaling_gain
from tests.twins import ratios as twin
from tests.twins.qam import order_of

SOFT_DETECTORS = "auto", "ep", "lmmse", "zf", "pqnd"
# A link gets frames for this many bits, unless they would hold more than so many channel gains.
BITS, GAINS, LEAST_FRAMES, MOST_FRAMES = 30_000, 2_000_000, 4, 1000
# Newton's method takes too long on more symbols than this.
MOST_NEWTON_SYMBOLS = 32
ONE_SYMBOL = {"data_symbols": 1, "code": "none"}


class Case(NamedTuple):
    holds: bool
    found: str


def frame_count(link):
    bits = link.data_symbols * link.users * link.active_count * BITS_PER_SYMBOL[link.modulation]
    gains = link.data_symbols * link.antennas * link.users * max(link.subcarriers, 16)
    return int(np.clip(min(BITS / bits, GAINS / gains), LEAST_FRAMES, MOST_FRAMES))


def receive(function, link, frames, detector):
    inputs = frames.received, frames.response, frames.noise_var, link.modulation, frames.thresholds
    options = {"adc_bits": link.adc_bits, "adc_step": frames.adc_step, "threads": 1}
    return function(*inputs, detector, active_subcarriers=link.active_subcarriers, **options)


def _is_refused_as_singular(link, frames):
    """On a narrow angular spread, the users' channels can be dependent within rounding."""
    try:
        receive(fp.detect, link, frames, "zf")
    except fp.InputError as error:
        return "singular" in str(error)
    return False


def auto_is_near_the_best(settings, seed):
    """`auto` makes no more errors than the best other detector, within 1.5× and 20 errors."""
    link = fp.Link(**settings)
    is_small = link.users * link.subcarriers <= MOST_NEWTON_SYMBOLS
    names = [name for name in DETECTORS.names if is_small or name != "newton"]
    options = {"max_frames": frame_count(link), "target_errors": None, "progress": False}
    table = fp.sweep(**settings, detector=names, seed=seed, threads=1, **options)
    errors = table.set_index("detector").bit_errors
    own, others = errors["auto"], errors.drop("auto")
    found = f"auto makes {own} errors, and {others.idxmin()} {others.min()}"
    return [Case(own <= 1.5 * others.min() + 20, found)]


def _textbook(link, frames, ridge):
    """Unbiased estimates and their variances, as (F, K, V_a), and the condition of each solve."""
    samples = frames.received + frames.thresholds[..., None]
    y = active_part(np.fft.fft(samples, norm="ortho"), link.active_count).transpose(0, 2, 1)
    h = active_part(frames.response, link.active_count).transpose(0, 3, 1, 2)
    matrix = h.conj().mT @ h + ridge * np.eye(link.users)
    weights = np.linalg.solve(matrix, h.conj().mT)
    gains = np.einsum("fvkn,fvnk->fkv", weights, h).real
    estimates = np.einsum("fvkn,fvn->fkv", weights, y) / gains
    variances = link.noise_var * np.einsum("fvkk->fkv", np.linalg.inv(matrix)).real / gains
    return estimates, variances, np.linalg.cond(matrix).max()


def linear_detectors_are_the_textbooks(settings, seed):
    """With an ideal ADC, `zf` and `lmmse` are the textbook's, soft output included."""
    link, cases = fp.Link(**settings | ONE_SYMBOL | {"adc_bits": "ideal"}), []
    frames = link.draw(2, seed, precision="float64", threads=1)
    for name, ridge in ("zf", 0), ("lmmse", link.noise_var):
        if name == "zf" and _is_refused_as_singular(link, frames):
            continue
        estimates, variances, condition = _textbook(link, frames, ridge)
        few = np.s_[..., : 2 ** (14 - BITS_PER_SYMBOL[link.modulation])]  # the twin is slow
        pairs = zip(estimates[few], variances[few], strict=True)
        ratios = np.array([twin.ratios(*pair, order_of(link.modulation)) for pair in pairs])
        symbols = active_part(receive(fp.detect, link, frames, name), link.active_count)
        got = receive(fp.llr, link, frames, name)[..., : ratios.shape[-1]]
        pairs = (symbols, estimates), (got, ratios)
        error = max(np.max(abs(ours - right) / (1 + abs(right))) for ours, right in pairs)
        cases.append(Case(error < 1e-6 + 1e-13 * condition, f"{name} is off by {error:.1e}"))
    return cases


def ratios_are_calibrated(settings, seed, detectors=SOFT_DETECTORS):
    """With perfect CSI no rescaling gains 0.05 bit, and `auto` is never sure of a wrong bit."""
    link, cases = fp.Link(**settings | {"csi": "perfect"}), []
    frames = link.draw(frame_count(link), seed, threads=1)
    for name in detectors:
        if name == "zf" and _is_refused_as_singular(link, frames):
            continue
        ratios = receive(fp.llr, link, frames, name)
        gain, factor = rescaling_gain(ratios.ravel()[: 2 * BITS], frames.bits.ravel()[: 2 * BITS])
        surest = abs(ratios[(ratios < 0) != frames.bits]).max(initial=0)
        found = f"{name} gains {gain:.3f} from a factor of {factor:.2g}, and errs at {surest:.3g}"
        cases.append(Case(gain < 0.05 and (name != "auto" or surest <= 25), found))
    return cases


def learning_from_the_data_does_no_harm(settings, seed):
    """If the pilots suffice, `joint` errs no more than `estimated`, within 1.2× and 20 errors."""
    rng, users = np.random.default_rng(seed), settings["users"]
    pilots = pick(rng, 1, 2, log_uniform(rng, 1, 2 * users))
    settings = settings | {
        "data_symbols": pick(rng, 1, 12, log_uniform(rng, 1, 14)),
        "code": "none",
    }
    while not pilots_suffice(
        training_of(link := fp.Link(**settings | {"csi": f"joint:pilots={pilots}"}), np.dtype("F"))[
            1
        ]
    ):
        pilots += 1 + pilots // 4
    csi = [f"{name}:pilots={pilots}" for name in ("joint", "estimated")]
    options = {"max_frames": min(frame_count(link), 200), "target_errors": None, "progress": False}
    detector = pick(rng, "auto", "auto", "pqnd", "lmmse")
    table = fp.sweep(**settings | {"csi": csi}, detector=detector, seed=seed, threads=1, **options)
    own, other = table.bit_errors
    found = f"{detector}, {pilots} + {link.data_symbols} symbols: joint errs {own}, not {other}"
    return [Case(own <= 1.2 * other + 20 and "failed" not in set(table.stopped_by), found)]


# Laws 4 and 5 are on loaded channels, and law 6 on sweeps. They have tests of their own.
LAWS = {
    1: auto_is_near_the_best,
    2: linear_detectors_are_the_textbooks,
    3: ratios_are_calibrated,
    7: learning_from_the_data_does_no_harm,
}
# The share of the cases in which each must hold.
SHARES = {1: 0.99, 2: 1, 3: 0.98, 7: 0.98}


def try_law(law, seed, links):
    """Yield each case with its link."""
    for index in links:
        settings = random_link(np.random.default_rng([seed, index]))
        for case in LAWS[law](settings, index):
            yield settings, case
