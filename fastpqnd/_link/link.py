"""One uplink's settings, and the frames that it gives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import suggests_keywords
from .._validation.components import Checked, setting
from .._validation.scalars import check_precision, check_seed, check_threads, decibels, whole
from .channels import Channel, check_channel
from .csi import PERFECT, check_csi
from .guard_band import check_active, check_count
from .modulation import check_modulation
from .quantizers import QUANTIZERS, Quantizer


@dataclass(frozen=True, eq=False)
class Frames:
    """A batch of F frames. The complex arrays have the precision that they were drawn in."""

    received: np.ndarray
    """(F, N, V) time samples of ±1±1j."""
    response: np.ndarray
    """(F, N, K, V) frequency responses in FFT order, as the receiver knows them."""
    thresholds: np.ndarray
    """(F, N)."""
    noise_var: float
    symbols: np.ndarray
    """(F, K, V) symbols sent."""
    bits: np.ndarray
    """(F, K, V_a·log2 M) int8 bits sent, laid out as `demodulate` gives them."""
    csi_nmse: np.ndarray
    """(F,) the energy of the response's error over that of the true response."""


@dataclass(frozen=True, kw_only=True)
class Link(Checked):
    """An uplink of N `antennas`, K `users` and V `subcarriers`, at SNR = 1/N0 per user and antenna.

    `channel` and `quantizer` take an object or its text form, and hold the object. Only the
    `active_subcarriers` nearest DC carry symbols; None means all. `csi` is `"perfect"`,
    `"estimated"` from 2K one-bit pilot symbols, or such as `"estimated:pilots=8"`.
    """

    antennas: int = setting(128, whole(1))
    users: int = setting(2, whole(1))
    subcarriers: int = setting(256, whole(1))
    modulation: str = setting("64qam", check_modulation)
    channel: Channel = setting("sds", check_channel)
    quantizer: Quantizer = setting("prq", QUANTIZERS)
    snr_db: float = setting(20.0, decibels)
    active_subcarriers: int | None = setting(None, check_count)
    csi: str = setting(PERFECT, check_csi)

    if TYPE_CHECKING:
        # The constructor takes more than the fields hold: text forms, and NumPy numbers.
        def __init__(self, **settings: Any) -> None: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        active = check_active(self.active_subcarriers, self.subcarriers)
        self.channel.check_link(self.antennas, self.users, self.subcarriers, active)

    @property
    def active_count(self) -> int:
        return self.active_subcarriers or self.subcarriers

    @property
    def noise_var(self) -> float:
        """N0, the variance of each complex noise sample."""
        return 10 ** (-self.snr_db / 10)

    @property
    def threshold_var(self) -> float:
        """σ_τ², the variance of each complex threshold."""
        return self.quantizer.threshold_var(self)

    @suggests_keywords
    def draw(
        self,
        count: int = 1,
        seed: int = 0,
        start: int = 0,
        *,
        precision: Any = "float32",
        threads: int | None = None,
    ) -> Frames:
        """Return frames `start` to `start + count − 1`, just as a sweep with `seed` sees them."""
        from .draw_frames import draw  # imports Numba

        return draw(
            self,
            whole(1)("count", count),
            check_seed("seed", seed),
            whole(0)("start", start),
            check_precision("precision", precision),
            check_threads("threads", threads),
        )
