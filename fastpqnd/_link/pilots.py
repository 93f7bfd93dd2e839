"""What channel estimation works out once, for given pilots and a given delay spread."""

import numpy as np

from .._errors import InputError
from .._runtime.blas_threads import single_threaded_blas
from .._runtime.memory_budget import require_memory
from ..kernels.detectors.channel_estimate import Estimator
from ..kernels.numerics.matrix_product import as_panels
from .channel_form import ChannelForm, form_record
from .channels import Channel, StoredChannel
from .channels.modes import nearest_taps
from .constellation import constellation_record
from .guard_band import active_indices, active_part
from .kernel_frames import TO_ESTIMATE

# Setting up takes the cube of this, about a minute, and each antenna of each frame its square.
_MOST_UNKNOWNS = 4096
_NO_TAPS = np.empty((0, 0))


def prior_basis(channel: Channel, users: int, subcarriers: int, active: int) -> np.ndarray:
    """The fewest (R, V) rows that give the channel's covariance, and zero on the guard band."""
    if isinstance(channel, StoredChannel) and channel.fitted_profile(subcarriers, active).floor:
        # Finding this many modes could take minutes.
        fix = "remove the channel's noise, which fills every delay, by cutting off its late taps"
        _check_unknowns(channel, users, min(active, channel.tap_count() or active), fix)
    modes = channel.prior_modes(subcarriers, active)
    _check_unknowns(channel, users, len(modes), "a shorter channel")
    basis = np.zeros((len(modes), subcarriers), complex)
    basis[:, active_indices(active, subcarriers)] = modes
    return basis


def _check_unknowns(channel: Channel, users: int, rank: int, fix: str) -> None:
    if users * rank > _MOST_UNKNOWNS:
        advice = (
            f"{users} users with {rank} taps each are more than the {_MOST_UNKNOWNS} unknowns per "
            f"antenna that can be estimated; use fewer users, or {fix}"
        )
        raise InputError("channel", channel, advice)


def basis_taps(channel: Channel, basis: np.ndarray) -> np.ndarray:
    """The (R, L) taps whose response is the basis, on the active subcarriers."""
    if not channel.tap_count():
        return _NO_TAPS
    if isinstance(channel, StoredChannel):
        modes = active_part(basis, int(basis.any(axis=0).sum()))
        return nearest_taps(modes, channel.tap_count(), basis.shape[1])
    paths = channel.path_responses(basis.shape[1])
    # With paths = U·basis on those subcarriers, the basis is Uᴴ·paths.
    with single_threaded_blas():
        mixing = basis @ paths.conj().T / np.square(abs(basis)).sum(axis=1, keepdims=True)
        return mixing @ np.fft.ifft(paths)[:, : channel.tap_count()]


def make_estimator(
    pilots: np.ndarray,
    basis: np.ndarray,
    amplitudes: np.ndarray | float = 1.0,
    taps: np.ndarray = _NO_TAPS,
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
    matrices = basis, basis.conj().T, taps, modes.T, modes.conj()
    panels = (as_panels(each, pilots.dtype) for each in matrices)
    form = form_record(ChannelForm(*pilots.shape), pilots.dtype, TO_ESTIMATE).copy()
    form["gram"] = 0  # with one, an ideal ADC would bypass the samples
    return Estimator(
        np.array(pilots, order="C"), *panels, energies.clip(0), form, constellation_record("qpsk")
    )
