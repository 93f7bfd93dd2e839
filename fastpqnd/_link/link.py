"""One uplink, and the drawing of its frames."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._errors import suggests_keywords
from .._validation.scalars import check_precision, check_seed, check_threads, whole
from .frames import Frames
from .settings import LinkSettings


@dataclass(frozen=True, kw_only=True)
class Link(LinkSettings):
    """An uplink of N `antennas`, K `users` and V `subcarriers`, at SNR = 1/N0 per user and antenna.

    `channel` and `quantizer` take an object or its text form, and hold the object. Only the
    `active_subcarriers` nearest DC carry symbols; None means all. `csi` is `"perfect"`,
    `"estimated"` from 2K one-bit pilot symbols, or such as `"estimated:pilots=8"`.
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
