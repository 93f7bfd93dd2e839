"""The settings of a link. To add one, add its field here.

The grid, the resume key, the checksum, the table's columns, the flags, the keys of a study file,
the plots' labels and the keywords of `sweep` all derive from these fields.
"""

from __future__ import annotations

import operator
from dataclasses import dataclass
from typing import Any

from .._errors import InputError
from .._validation.components import Checked
from .._validation.scalars import Check, decibels, real, whole
from .adc import IDEAL, MOST_BITS, check_adc_bits
from .channels import CHANNELS, Channel, check_channel
from .channels.line_of_sight import WithLineOfSight
from .coding.codes import Code, Uncoded, check_code
from .csi import KINDS, PERFECT, check_csi
from .declaration import Rule, SameAs, Spelling, link_setting, settings_of
from .guard_band import check_active, check_count
from .modulation import BITS_PER_SYMBOL, check_modulation, modulation_label
from .quantizers import QUANTIZERS, Quantizer

# The random numbers have that many rows, and a larger slot's squared errors could overflow.
_MOST_SLOT_ROWS, _MOST_SLOT_SYMBOLS = 2**32, 2**27
_NONE = "none"


def _or_none(check: Check) -> Check:
    def checked(argument: str, value: Any) -> Any:
        is_none = value is None or (isinstance(value, str) and value.strip().lower() == _NONE)
        return None if is_none else check(argument, value)

    return checked


def _geometry_fits(
    channel: Channel, angular_spread_deg: float | None, rician_k_db: float | None
) -> None:
    for name, value in ("angular_spread_deg", angular_spread_deg), ("rician_k_db", rician_k_db):
        if value is not None and not isinstance(channel, CHANNELS.classes):
            advice = (
                "a channel of your own has its own geometry; drop this, or use a built-in profile"
            )
            raise InputError(name, value, advice)
    if rician_k_db is not None and getattr(channel, "has_line_of_sight", False):
        advice = (
            f"{channel.name} has its own line of sight; drop this, or use tdl-a, tdl-b or tdl-c"
        )
        raise InputError("rician_k_db", rician_k_db, advice)


def _channel_fits(
    channel: Channel, antennas: int, users: int, subcarriers: int, active_subcarriers: int | None
) -> None:
    channel.check_link(antennas, users, subcarriers, check_active(active_subcarriers, subcarriers))


def _code_fits(
    code: Code, modulation: str, subcarriers: int, active_subcarriers: int | None, data_symbols: int
) -> None:
    width = BITS_PER_SYMBOL[modulation]
    code.check_fit(data_symbols * check_active(active_subcarriers, subcarriers) * width, width)


def _slot_fits(data_symbols: int, antennas: int, users: int, subcarriers: int) -> None:
    most = max(1, min(_MOST_SLOT_ROWS // antennas, _MOST_SLOT_SYMBOLS // (users * subcarriers)))
    if data_symbols > most:
        advice = (
            f"with {antennas} antennas, {users} users and {subcarriers} subcarriers, a slot can "
            f"have at most {most} symbols; use shorter slots, and more frames"
        )
        raise InputError("data_symbols", data_symbols, advice)


@dataclass(frozen=True, kw_only=True)
class LinkSettings(Checked):
    """All of a `Link` but the drawing of its frames."""

    antennas: int = link_setting(
        128,
        whole(1),
        Spelling.WHOLE,
        "Receive antennas, N.",
        label="$N$ = {}",
        axis="Antennas, $N$",
    )
    users: int = link_setting(
        2, whole(1), Spelling.WHOLE, "Single-antenna users, K.", label="$K$ = {}", axis="Users, $K$"
    )
    subcarriers: int = link_setting(
        256, whole(1), Spelling.WHOLE, "Subcarriers, V.", label="$V$ = {}", axis="Subcarriers, $V$"
    )
    modulation: str = link_setting(
        "64qam",
        check_modulation,
        Spelling.TEXT,
        f"{', '.join(BITS_PER_SYMBOL)}.",
        label=modulation_label,
        sets_work=False,
    )
    channel: Channel = link_setting(
        "sds",
        check_channel,
        Spelling.TEXT,
        f"{', '.join(CHANNELS.names)}, or your own: a .npy, .npz, .mat or .h5 file.",
        rule=Rule(_channel_fits, at_extremes=("antennas", "users")),
    )
    quantizer: Quantizer = link_setting(
        "prq",
        QUANTIZERS,
        Spelling.TEXT,
        f"{', '.join(QUANTIZERS.names)}.",
        sets_work=False,
        shares_draw=True,
    )
    snr_db: float = link_setting(
        20.0,
        decibels,
        Spelling.REAL,
        "SNR per user and antenna, in dB.",
        label="SNR = {} dB",
        axis="SNR per user and antenna (dB)",
        swept=range(0, 31, 5),
        sets_work=False,
        shares_draw=True,
    )
    active_subcarriers: int | None = link_setting(
        None,
        check_count,
        Spelling.WHOLE,
        "Those nearest DC, which carry symbols.",
        label="$V_a$ = {}",
        axis="Active subcarriers, $V_a$",
        implied=SameAs("subcarriers"),
        sets_work=False,
    )
    csi: str = link_setting(
        PERFECT,
        check_csi,
        Spelling.TEXT,
        f"{', '.join(KINDS.names)}, or such as joint:pilots=2.",
        label="{} CSI",
        implied=PERFECT,
        shares_draw=True,
    )
    power_spread_db: float = link_setting(
        0.0,
        real(0, 60),  # any weaker, and a faint stored channel could underflow float32
        Spelling.REAL,
        "How far the users' powers fall from the first to the last, in dB.",
        label="spread = {} dB",
        axis="Spread of the users' powers (dB)",
        implied=0.0,
        sets_work=False,
    )
    adc_bits: int | str = link_setting(
        1,
        check_adc_bits,
        Spelling.WHOLE,
        f"The converters' resolution: 1 to {MOST_BITS}, or {IDEAL}.",
        label=lambda text: "ideal ADC" if text == IDEAL else f"{text}-bit ADC",
        axis="ADC bits",
        implied=1,
        shares_draw=True,
    )
    code: Code = link_setting(
        Uncoded.name,
        check_code,
        Spelling.TEXT,
        "none, or a 5G LDPC code, such as ldpc:rate=0.5.",
        label=lambda name: "uncoded" if name == Uncoded.name else name.upper(),
        implied=Uncoded.name,
        rule=Rule(_code_fits),
    )
    data_symbols: int = link_setting(
        1,
        whole(1, 10**5),
        Spelling.WHOLE,
        "OFDM symbols of data in a slot, which share one channel, S.",
        label="$S$ = {}",
        axis="Data symbols in a slot, $S$",
        implied=1,
        rule=Rule(_slot_fits, at_extremes=("data_symbols", "antennas", "users", "subcarriers")),
    )
    angular_spread_deg: float | None = link_setting(
        None,
        _or_none(real(0, 90)),
        Spelling.REAL,
        "The spread of each user's scatterers, in degrees, or none for independent fading.",
        label=lambda text: "independent fading" if text == _NONE else f"{text}° spread",
        axis="Angular spread (degrees)",
        implied=_NONE,
        rule=Rule(_geometry_fits),
    )
    rician_k_db: float | None = link_setting(
        None,
        _or_none(real(-60, 60)),
        Spelling.REAL,
        "The power of a line of sight over that of the scattered taps, in dB, or none.",
        label=lambda text: "no line of sight" if text == _NONE else rf"$\kappa$ = {text} dB",
        axis=r"Rician factor, $\kappa$ (dB)",
        implied=_NONE,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for rule in RULES:
            rule.check_link(self)

    @property
    def active_count(self) -> int:
        """V_a, the number of subcarriers that carry symbols."""
        return self.active_subcarriers or self.subcarriers

    @property
    def has_geometry(self) -> bool:
        """Whether the users' directions matter."""
        return self.angular_spread_deg is not None or self.rician_k_db is not None

    @property
    def profile(self) -> Channel:
        """The channel as a delay profile, which is what thresholds and estimators know of it."""
        if self.rician_k_db is not None:
            return WithLineOfSight(self.channel, self.rician_k_db)
        return self.channel.profile(self.antennas, self.users, self.subcarriers)

    @property
    def is_coded(self) -> bool:
        """Whether the link has a `code`."""
        return not isinstance(self.code, Uncoded)

    @property
    def noise_var(self) -> float:
        """N0, the variance of each complex noise sample."""
        return 10 ** (-self.snr_db / 10)

    @property
    def threshold_var(self) -> float:
        """σ_τ², the variance of each complex threshold."""
        return self.quantizer.threshold_var(self)


LINK_SETTINGS = settings_of(LinkSettings)
RULES = [setting.rule for setting in LINK_SETTINGS.values() if setting.rule]
_WORK = operator.attrgetter(*(name for name, each in LINK_SETTINGS.items() if each.sets_work))
_DRAW = operator.attrgetter(*(name for name, each in LINK_SETTINGS.items() if not each.shares_draw))


def kind_of_work(link: LinkSettings) -> tuple[Any, ...]:
    """Links of one kind need the same kernels and memory, and about the same time a frame."""
    return _WORK(link)


def kind_of_draw(link: LinkSettings) -> tuple[Any, ...]:
    """Links of one kind can share the drawing of their frames."""
    return _DRAW(link)
