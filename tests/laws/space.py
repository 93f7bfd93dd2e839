"""Links drawn from the whole space of settings, for the laws that hold on any link."""

import fastpqnd as fp
from fastpqnd._link.adc import IDEAL, MOST_BITS
from fastpqnd._link.channels import CHANNELS
from fastpqnd._link.csi import ESTIMATORS
from fastpqnd._link.modulation import BITS_PER_SYMBOL
from fastpqnd._link.quantizers import QUANTIZERS

MOST_ANTENNAS, MOST_USERS, MOST_SUBCARRIERS = 256, 32, 512


def pick(rng, *options):
    return options[rng.integers(len(options))]


def log_uniform(rng, least, most):
    return int(least * ((most + 1) / least) ** rng.random())


def _users(rng, link):
    most = min(link["antennas"], MOST_USERS)
    return most if rng.random() < 0.1 else log_uniform(rng, 1, most)


def _subcarriers(rng, link):
    usual = 2 ** int(rng.integers(5, 9))
    return pick(rng, 1, usual, usual, *(log_uniform(rng, 2, MOST_SUBCARRIERS) for _ in range(2)))


def _channel(rng, link):
    name = pick(rng, "flat", "flat", *CHANNELS.names)
    taps = log_uniform(rng, 1, min(link["subcarriers"], 32))
    if name == "profile":
        return str(fp.Profile(rng.uniform(0.01, 1, taps).round(2).tolist()))
    if name.startswith("tdl"):
        return f"{name}:delay_spread_ns={pick(rng, 30, 100, 300, 1000)}"
    forms = {"flat": "uniform:taps=1", "uniform": f"uniform:taps={taps}"}
    return (forms | {"exponential": f"exponential:taps={taps}:decay=0.5"}).get(name, name)


def _active(rng, link):
    most = link["subcarriers"]
    return pick(rng, None, None, None, int(rng.integers(-(-most // 4), most + 1)))


def _adc_bits(rng, link):
    return pick(rng, 1, 1, IDEAL, int(rng.integers(2, 5)), int(rng.integers(2, MOST_BITS + 1)))


def _csi(rng, link):
    pilots = int(rng.integers(link["users"], 4 * link["users"] + 1))
    name = pick(rng, "estimated", "estimated", *ESTIMATORS.names)
    options = pick(rng, "", f":pilots={pilots}") + pick(rng, "", "", "", ":aware=true")
    return pick(rng, *3 * ["perfect"], name + options)


# Each link setting needs a line here. It may look at the settings that come before it.
DRAWS = {
    "antennas": lambda rng, link: log_uniform(rng, 1, MOST_ANTENNAS),
    "users": _users,
    "subcarriers": _subcarriers,
    "modulation": lambda rng, link: pick(rng, *BITS_PER_SYMBOL),
    "channel": _channel,
    "quantizer": lambda rng, link: pick(rng, *QUANTIZERS.names),
    "snr_db": lambda rng, link: int(rng.integers(-10, 61)),
    "active_subcarriers": _active,
    "csi": _csi,
    "power_spread_db": lambda rng, link: pick(rng, 0, 0, int(rng.integers(1, 31))),
    "adc_bits": _adc_bits,
    "data_symbols": lambda rng, link: pick(rng, 1, 1, 1, log_uniform(rng, 2, 14)),
    "angular_spread_deg": lambda rng, link: pick(rng, *5 * [None], log_uniform(rng, 5, 600) / 10),
    "rician_k_db": lambda rng, link: pick(rng, *7 * [None], int(rng.integers(-5, 16))),
    "code": lambda rng, link: pick(rng, *4 * ["none"], f"ldpc:rate={pick(rng, 0.33, 0.5, 0.8)}"),
}


def random_link(rng, **fixed):
    """Keywords of `fp.Link`, with the `fixed` ones as given.

    A link that is refused, such as one with more taps than subcarriers, keeps its sizes for a few
    more tries, so that narrow links stay as common as they are drawn.
    """
    while True:
        kept = fixed
        for _ in range(20):
            link = {}
            for name, draw in DRAWS.items():
                link[name] = kept[name] if name in kept else draw(rng, link)
            try:
                fp.Link(**link)
            except fp.InputError:
                kept = {name: link[name] for name in ("antennas", "users", "subcarriers")} | fixed
            else:
                return link
