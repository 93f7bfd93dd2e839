"""What channel estimation works out once, for a given delay spread and for given known symbols."""

import logging
import math
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._runtime.blas_threads import single_threaded_blas
from .._runtime.memory_budget import require_memory
from ..kernels.estimators.training import Estimator
from ..kernels.numerics.matrix_product import as_panels
from .channel_form import ChannelForm, form_record, transform_cost
from .channels import Channel, StoredChannel
from .channels.modes import nearest_taps
from .constellation import constellation_record
from .csi import ChannelEstimator
from .guard_band import active_indices, active_part
from .kernel_frames import read_only

# Setting up takes the cube of this, about a minute, and each antenna of each frame its square.
_MOST_UNKNOWNS = 4096
_NO_TAPS = np.empty((0, 0))
# A product with this many rows of the basis takes as long as a unit of `transform_cost`.
_ROWS_PER_TRANSFORM = 10
# Taps may hold this many times the basis's energy. More would cancel, and leave rounding.
_MOST_CANCELLED = 16
# The pilots may miss this share of the channel's power, and still suffice.
_MOST_UNSEEN = 0.01
PRODUCTS = frozenset({"multiply", "add_adjoint"})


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


def _basis_taps(channel: Channel, basis: np.ndarray) -> np.ndarray:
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


class Prior(NamedTuple):
    """User k's response is h·basis, for independent weights h of variance `amplitudes[k]`²."""

    basis: np.ndarray  # (R, V), with orthogonal rows
    taps: np.ndarray  # (R, L) whose response that is, or empty
    amplitudes: np.ndarray
    panels: tuple[np.ndarray, np.ndarray, bool, np.ndarray]  # those fields of `Estimator`

    @property
    def scales(self) -> np.ndarray:
        return self.amplitudes.repeat(len(self.basis))


def make_prior(
    channel: Channel, basis: np.ndarray, amplitudes: np.ndarray, dtype: np.dtype
) -> Prior:
    taps, (rank, subcarriers) = _basis_taps(channel, basis), basis.shape
    is_faster = rank > taps.size / subcarriers + _ROWS_PER_TRANSFORM * transform_cost(subcarriers)
    is_exact = subcarriers * np.sum(abs(taps) ** 2) < _MOST_CANCELLED * np.sum(abs(basis) ** 2)
    by_taps = bool(taps.size and is_faster and is_exact)
    used = taps if by_taps else basis
    forward, adjoint, to_taps = (as_panels(each, dtype) for each in (used, used.conj().T, taps))
    return Prior(basis, taps, amplitudes, (forward, adjoint, by_taps, to_taps))


def _gram(prior: Prior, symbols: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """(KR, KR), over weights of unit variance."""
    basis, users, wide = prior.basis, symbols.shape[1], symbols.astype(complex)
    size = 16 * (5 * (users * len(basis)) ** 2 + 2 * users * basis.size)
    require_memory(size, "users", users, "estimate fewer users, or a shorter channel")
    gram = np.empty((users, len(basis), users, len(basis)), complex)
    for k in range(users):
        overlap = np.einsum("pv,pjv->jv", shares[:, None] * wide[:, k].conj(), wide)
        gram[k] = ((basis.conj() * overlap[:, None]) @ basis.T).swapaxes(0, 1)
    return gram.reshape(len(prior.scales), -1) * np.outer(prior.scales, prior.scales)


def make_estimator(
    kind: ChannelEstimator,
    prior: Prior,
    symbols: np.ndarray,
    symbol_facts: np.ndarray | None = None,
    is_nearly_diagonal: bool = False,
) -> Estimator:
    """It works in the precision of the (T, K, V) symbols. Without facts, they are all pilots."""
    dtype, basis, scales = symbols.dtype, prior.basis, prior.scales
    symbols = np.ascontiguousarray(symbols * basis.any(axis=0))
    if symbol_facts is None:
        symbol_facts = np.repeat([[1.0], [0.0]], len(symbols), axis=1)
    squares, shares = np.square(abs(basis)), symbol_facts[0]
    spans = np.tile(squares.mean(axis=1), symbols.shape[1]) * scales**2
    with single_threaded_blas():
        if is_nearly_diagonal:
            energies = (np.tensordot(shares, abs(symbols) ** 2, 1) @ squares.T).ravel() * scales**2
            matrices = [np.empty((0, 0), dtype)] * 2
        else:
            energies, modes = np.linalg.eigh(_gram(prior, symbols, shares))
            spans, modes = spans @ np.square(abs(modes)), modes * scales[:, None]
            matrices = [as_panels(each, dtype) for each in (modes.T, modes.conj())]
    form = read_only(form_record(ChannelForm(*symbols.shape), dtype, PRODUCTS))
    given = kind.kernel()[dtype].address, kind.iterations, symbols, symbol_facts, *prior.panels
    facts = np.array([energies.clip(0), spans])
    return Estimator._make([*given, *matrices, scales, facts, form, constellation_record("qpsk")])


def _unseen_share(estimator: Estimator) -> float:
    energies, spans = estimator.facts
    return float(spans[energies <= 1e-9 * energies.max()].sum() / spans.sum())


def pilots_suffice(estimator: Estimator) -> bool:
    """Whether they show nearly all of the channel, given enough SNR."""
    return _unseen_share(estimator) <= _MOST_UNSEEN


def warn_of_too_few_pilots(estimator: Estimator, active: int) -> None:
    if not pilots_suffice(estimator):
        (count, users, _), unknowns = estimator.symbols.shape, len(estimator.scales)
        logging.getLogger("fastpqnd").warning(
            "fastpqnd: %d pilot symbols on %d subcarriers cannot show the %d unknowns of %d users, "
            "so %.0f%% of the channel goes unseen at any SNR; use pilots=%d or more.",
            *(count, active, unknowns, users, 100 * _unseen_share(estimator)),
            max(math.ceil(unknowns / active), count + 1),
        )
