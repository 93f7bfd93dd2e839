"""One uplink, and the drawing of its frames."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._errors import suggests_keywords
from .._signatures import as_typed
from .._validation.scalars import check_precision, check_seed, check_threads, whole
from .frames import Frames
from .settings import LinkSettings


@as_typed
@dataclass(frozen=True, kw_only=True)
class Link(LinkSettings):
    r"""One uplink: $K$ single-antenna users, who send OFDM symbols to $N$ antennas.

    $$r = Q(Ax + w - \tau), \qquad w \sim CN(0, N_0), \qquad \mathrm{SNR} = 1/N_0$$

    $A$ is the channel, $\tau$ the thresholds and $Q$ the ADC. A sweep takes these same settings,
    each as one value or several. A channel, quantizer or code may be an object or its text form.

    Args:
        antennas: $N$.
        users: $K$. The detectors `zf`, `pqnd-zf` and `newton` need $K \le N$.
        subcarriers: $V$. Any number, but at least the channel's taps.
        modulation: `"bpsk"`, `"qpsk"`, `"8psk"`, `"16psk"`, or square QAM from `"16qam"` to
            `"4096qam"`.
        channel: `SDS`, `LDS`, `Exponential`, `Uniform`, `Profile`, `TDLA` to `TDLE`, what
            `load_channels` returns, or your own function, as `CustomChannel` describes.
        quantizer: How the thresholds are chosen: `ZTQ` or `PRQ`.
        snr_db: The SNR per user and antenna, from −200 to 200 dB.
        active_subcarriers: $V_a$. Only that many nearest DC carry symbols, and the others are a
            guard band. None for all.
        csi: What the detectors know of the channel: `"perfect"`, or the estimate of `"bussgang"`,
            `"estimated"` or `"joint"`. Each takes `pilots`, by default $2K$ symbols, and `aware`.
            `"joint"` also takes `rounds`, as in `"joint:pilots=2:rounds=3"`.
        power_spread_db: How far the users' powers fall from the first to the last, up to 60 dB.
        adc_bits: The converters' resolution: 1 to 12, or `"ideal"`.
        code: `"none"`, or an `LDPC` code, such as `"ldpc:rate=0.5"`.
        data_symbols: $S$. A frame is a slot of that many OFDM symbols, on one channel and one set
            of thresholds. A code spans the slot.
        angular_spread_deg: Correlates the antennas, by local scattering about each user's azimuth
            with this standard deviation, up to 90°. None for independent fading.
        rician_k_db: Adds a line of sight, with this power over that of the scattered taps, from −60
            to 60 dB. None for none.

    Attributes:
        noise_var: $N_0$, the variance of a complex noise sample.
        threshold_var: The variance of a complex threshold.

    Examples:
        >>> import fastpqnd as fp
        >>> link = fp.Link(antennas=64, users=4, channel="uniform:taps=4", snr_db=10)
        >>> link.channel, link.noise_var
        (Uniform(taps=4), 0.1)
    """

    if TYPE_CHECKING:
        # The constructor takes more than the fields hold: text forms, and NumPy numbers.
        def __init__(self, **settings: Any) -> None: ...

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
        """Draw frames of this link: the very ones that a sweep with the same seed sees.

        Args:
            count: How many frames.
            seed: Selects the sequence of frames.
            start: The number of the first frame in that sequence.
            precision: `"float32"` or `"float64"`.
            threads: The most threads to use. None for every core.

        Returns:
            `Frames`, which holds what was sent, what was received, and the channel.

        Examples:
            >>> import fastpqnd as fp
            >>> link = fp.Link(antennas=64, users=4)
            >>> print((link.draw(5).bits[3] == link.draw(start=3).bits[0]).all())
            True
        """
        from .draw_whole import draw  # imports Numba

        return draw(
            self,
            whole(1)("count", count),
            check_seed("seed", seed),
            whole(0)("start", start),
            check_precision("precision", precision),
            check_threads("threads", threads),
        )
