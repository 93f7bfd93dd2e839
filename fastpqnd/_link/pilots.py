"""What channel estimation works out once, for given pilots and a given delay spread."""

import numpy as np

from .._errors import InputError
from .._runtime.blas_threads import single_threaded_blas
from .._runtime.memory_budget import require_memory
from ..kernels.detectors.channel_estimate import Estimator
from .channels import Channel
from .guard_band import active_indices
from .kernel_frames import TO_ESTIMATE, dense_form

# Directions of the prior with less than this share of the strongest one's power are left out.
_NEGLIGIBLE_POWER = 1e-8
# Setting up takes the cube of this, about a minute, and each antenna of each frame its square.
_MOST_UNKNOWNS = 4096


def prior_basis(channel: Channel, users: int, subcarriers: int, active: int) -> np.ndarray:
    """The fewest (R, V) rows that give the channel's covariance, and zero on the guard band."""
    paths, used = channel.path_responses(subcarriers), active_indices(active, subcarriers)
    with single_threaded_blas():
        _, amplitudes, directions = np.linalg.svd(paths[:, used], full_matrices=False)
    rank = np.count_nonzero(amplitudes**2 > _NEGLIGIBLE_POWER * amplitudes[0] ** 2)
    if users * rank > _MOST_UNKNOWNS:
        advice = (
            f"{users} users with {rank} taps each are more than the {_MOST_UNKNOWNS} unknowns per "
            "antenna that can be estimated; use fewer users, or a shorter channel"
        )
        raise InputError("channel", channel, advice)
    basis = np.zeros((rank, subcarriers), complex)
    basis[:, used] = amplitudes[:rank, None] * directions[:rank]
    return basis


def make_estimator(
    pilots: np.ndarray, basis: np.ndarray, amplitudes: np.ndarray | float = 1.0
) -> Estimator:
    """It works in the precision of the (P, K, V) pilots. `amplitudes` scale each user's prior."""
    users, rank, wide = pilots.shape[1], len(basis), pilots.astype(complex)
    size = 16 * (5 * (users * rank) ** 2 + 2 * users * basis.size)
    require_memory(size, "users", users, "estimate fewer users, or a shorter channel")
    gram = np.empty((users, rank, users, rank), complex)
    with single_threaded_blas():
        for k in range(users):
            overlap = np.einsum("pv,pjv->jv", wide[:, k].conj(), wide)
            gram[k] = ((basis.conj() * overlap[:, None]) @ basis.T).swapaxes(0, 1)
        scale = np.repeat(np.broadcast_to(amplitudes, users), rank)
        gram *= np.outer(scale, scale).reshape(gram.shape)
        energies, modes = np.linalg.eigh(gram.reshape(users * rank, -1))
    modes *= scale[:, None]
    matrices = basis, basis.conj().T, modes.T, modes.conj()
    narrow = (np.array(each, pilots.dtype, order="C") for each in (pilots, *matrices))
    form = dense_form(pilots.shape[2], pilots.dtype, TO_ESTIMATE)
    return Estimator(*narrow, energies.clip(0), form)
