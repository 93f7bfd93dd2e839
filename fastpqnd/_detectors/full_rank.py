"""The checks of detectors that invert ΛᴴΛ."""

import contextlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .._errors import InputError, subscripted
from .._link.guard_band import active_indices, active_part
from .base import Detector

if TYPE_CHECKING:
    from .batch import Batch
    from .given_channel import GivenChannel

# Users count as dependent when their correlation matrix has an eigenvalue below this. It lies
# above what rounding to complex64 leaves of a singular channel.
_LEAST_EIGENVALUE = 1e-13


@dataclass(frozen=True)
class NeedsFullRank(Detector):
    holds_gram: ClassVar = True

    def check_size(self, antennas: int, users: int) -> None:
        if users > antennas:
            advice = f"{self.name} needs K ≤ N, the antennas ({antennas}); lower it, or use pqnd"
            raise InputError("users", users, advice)

    def check_response(self, batch: "Batch", threads: int | None) -> None:
        from .._validation.array_scans import scan  # imports Numba

        channel = batch.channel

        def check(frames: list[tuple[int, ...]]) -> None:
            for frame in frames:
                subcarrier = _singular_subcarrier(channel, frame, batch.active)
                if subcarrier is not None:
                    raise InputError(
                        subscripted("response", (*frame, ":", ":", subcarrier)),
                        channel.on_subcarrier(frame, subcarrier),
                        f"singular on subcarrier {subcarrier}, so {self.name} cannot separate "
                        "the users; drop a dependent user, or use pqnd",
                    )

        # Factoring takes about as long as ten plain scans.
        scan(check, list(np.ndindex(channel.shape)), 10 * channel.gains.nbytes, threads)


def _grams(response: np.ndarray) -> np.ndarray:
    matrices = response.transpose(2, 0, 1).astype(np.complex128, order="C")
    return matrices.conj().mT @ matrices


def _singular_subcarrier(
    channel: "GivenChannel", frame: tuple[int, ...], active: int
) -> int | None:
    _, users, subcarriers = channel.form.shape
    # More antennas only raise the eigenvalues, so a few of them nearly always prove full rank.
    with contextlib.suppress(np.linalg.LinAlgError):
        margin = _LEAST_EIGENVALUE * channel.energy
        few = channel.response((*frame, slice(users + 2)))
        np.linalg.cholesky(_grams(active_part(few, active)) - margin * np.eye(users))
        return None
    for subcarrier in active_indices(active, subcarriers).tolist():
        (gram,) = _grams(channel.on_subcarrier(frame, subcarrier)[..., None])
        norms = np.sqrt(gram.diagonal().real)
        if np.linalg.eigvalsh(gram / np.outer(norms, norms))[0] < _LEAST_EIGENVALUE:
            return subcarrier
    return None
