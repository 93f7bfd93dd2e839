"""Receiving whole slots, in which estimating the channel and detecting the data take turns."""

import math
from typing import NamedTuple

import numpy as np

from .._detectors import Detector
from .._detectors.batch import Batch
from .._detectors.custom import Custom
from .._detectors.given_channel import GivenChannel
from .._link.adc import IDEAL, OPTIMAL_STEPS
from .._link.constellation import constellation_record
from .._link.csi import ChannelEstimator, Csi
from .._link.estimate import Estimate, Heard
from .._link.guard_band import active_indices
from .._link.kernel_frames import read_only
from .._link.pilots import Prior, make_estimator
from ..kernels.estimators.given_samples import fill_beliefs
from ..kernels.estimators.training import SHARES, Estimator
from .detection import Detected, Detection
from .user_detector import call_on_slots

# The estimate learns from a slot's first symbols: so many, or as many as hold so many subcarriers.
_LEARNED_SYMBOLS, _LEARNED_SUBCARRIERS = 32, 8192
# Fewer values from each user than this, or than there are users, only mislead the estimate.
_FEWEST_VALUES = 4
_REFINING_ITERATIONS = 3
# With this many samples for each unknown, the symbols show the weights nearly independently.
_SAMPLES_PER_UNKNOWN = 8
# A larger share of the data in their own fit is not taken out, since that would magnify the noise.
_MOST_OWN_SHARE = 0.5
# Means that are fitted to the noise leave no more than it, until their doubt is this share of it.
_HIDDEN_DOUBT = 0.3


def learned_symbols(kind: Csi, subcarriers: int) -> int:
    """How many symbols of data must be at hand at once."""
    return max(_LEARNED_SYMBOLS, _LEARNED_SUBCARRIERS // subcarriers) if kind.refinements else 0


def slots_as_batch(
    received: np.ndarray,
    response: np.ndarray,
    heard: Heard,
    noise_vars: np.ndarray | None,
    active: int,
) -> Batch:
    """For (F, S, N, V) samples and (F, N, K, V) responses. By default all have the same noise."""
    slots, symbols = shape = received.shape[:2]
    thresholds, steps = (x[:, None].repeat(symbols, 1) for x in (heard.thresholds, heard.steps))
    noise_var = heard.noise_var if noise_vars is None else noise_vars.repeat(symbols)
    channel = GivenChannel(response[:, None], False, received.shape[-1], math.nan)
    converters = heard.adc_bits, steps
    return Batch(
        np.ascontiguousarray(received),
        channel,
        thresholds,
        noise_var,
        active,
        *converters,
        shape,
        slots * symbols,
    )


class Detecting(NamedTuple):
    """Any detector, built in or a user's, as a function of a batch of slots."""

    detector: Detector
    modulation: str
    threads: int | None
    iterates: int = 1  # the last ones that are wanted. Zero is all of a user's
    copies: bool = True  # whether a user's must not get the batch's own arrays

    def __call__(self, batch: Batch) -> Detected:
        detection = Detection(batch, self.modulation, self.detector, self.threads)
        filled = detection.allocate(self.iterates, variances=True, ratios=False)
        if isinstance(self.detector, Custom):
            given = self.modulation, self.iterates == 0, self.copies
            return filled._replace(estimates=call_on_slots(self.detector, batch, *given))
        detection.fill(filled, detection.layout())
        return filled


class SlotReceiver:
    """It estimates F slots' channels from their pilots, and then takes their data in order."""

    def __init__(
        self, kind: ChannelEstimator, prior: Prior, estimator: Estimator, heard: Heard, active: int
    ) -> None:
        self._kind, self._prior, self._pilots, self._active = kind, prior, estimator.symbols, active
        self.estimate, self._rounds = Estimate(kind, estimator, heard, active), kind.refinements

    def batch(self, received: np.ndarray) -> Batch:
        estimate, heard = self.estimate, self.estimate.heard
        noise_vars = heard.noise_var + estimate.errors if self._kind.aware else None
        return slots_as_batch(received, estimate.response, heard, noise_vars, self._active)

    def receive(self, received: np.ndarray, detect: Detecting) -> tuple[Batch, Detected]:
        """The first (F, S, N, V) samples must hold all the symbols that it learns from."""
        if received.shape[1] * self._active < max(_FEWEST_VALUES, self._pilots.shape[1]):
            self._rounds = 0
        count = learned_symbols(self._kind, received.shape[-1]) if self._rounds else 0
        data, means = np.ascontiguousarray(received[:, :count]), None
        for _ in range(self._rounds):
            estimates = detect(self.batch(data)).estimates[:, :, -1]
            means, unknown = self._believe(self._without_echo(estimates, means), detect.modulation)
            facts = self._symbol_facts(unknown, means.shape[2])
            self._shares = facts[:, SHARES, len(self._pilots) :, None, None]
            self.estimate.update(list(map(self._estimator, means, facts)), data)
        self._rounds, detected = 0, detect(batch := self.batch(received))
        if means is not None:
            last = detected.estimates[:, :count, -1]
            last[:] = self._without_echo(last, means)
        return batch, detected

    def _without_echo(self, estimates: np.ndarray, means: np.ndarray | None) -> np.ndarray:
        """A channel that is fitted to some symbols pulls their next estimates towards them."""
        if means is None:
            return estimates
        powers = self._shares * np.mean(abs(means) ** 2, axis=2, keepdims=True)
        pulls = (self.estimate.own_shares[:, None, None, None] * powers).clip(0, _MOST_OWN_SHARE)
        return means + (estimates - means) / (1 - pulls).astype(means.real.dtype)

    def _believe(self, estimates: np.ndarray, modulation: str) -> tuple[np.ndarray, np.ndarray]:
        """The symbols' posterior means, and the (F, S) power of y that those leave unknown."""
        (slots, _, users, subcarriers), response = estimates.shape, self.estimate.response
        used, parts = active_indices(self._active, subcarriers), response.view(response.real.dtype)
        squares = np.einsum("fnki,fnki->fki", parts, parts)
        powers = (squares[..., ::2] + squares[..., 1::2])[:, :, None, used]
        rows = np.ascontiguousarray(estimates.swapaxes(1, 2)[..., used])
        rows[~(abs(rows) < 1e15)] = 0  # from a singular estimate
        weights = np.broadcast_to(powers * (1 + 1j), rows.shape).astype(rows.dtype, "C")
        spreads, noise = np.empty_like(rows), self.estimate.heard.noise_var + self.estimate.errors
        flat = [each.reshape(slots * users, -1) for each in (weights, rows, spreads)]
        given = constellation_record(modulation), read_only(noise.repeat(users))
        fill_beliefs[rows.dtype](*given, read_only(flat[0]), *flat[1:])
        means = np.zeros_like(estimates, order="C")
        means[..., used] = rows.swapaxes(1, 2)
        unknown = (powers * (spreads.real + spreads.imag)).sum(axis=3, dtype=float).sum(axis=1)
        return means, unknown / (response.shape[1] * subcarriers)

    def _symbol_facts(self, unknown: np.ndarray, users: int) -> np.ndarray:
        """Each slot's `Estimator.symbol_facts`, for its pilots and then its data."""
        heard, extra = self.estimate.heard, np.pad(unknown, ((0, 0), (len(self._pilots), 0)))
        extra *= extra / (extra + _HIDDEN_DOUBT * heard.noise_var)
        step = 0 if heard.adc_bits == IDEAL else OPTIMAL_STEPS.get(heard.adc_bits, [1.6])[0]
        # The noise of an ideal sample that tells as much, roughly. It only steadies the iteration.
        variances = heard.noise_var + self.estimate.errors[:, None] + extra
        variances += 0.55 * step * np.sqrt(variances * users)
        return np.stack([variances[:, :1] / variances, extra], axis=1)

    def _estimator(self, means: np.ndarray, facts: np.ndarray) -> Estimator:
        """One slot's, from its pilots and its data."""
        symbols = np.r_[self._pilots, means]
        energies = np.minimum((abs(symbols) ** 2).sum(axis=2).mean(axis=1), self._active)
        is_nearly_diagonal = facts[SHARES] @ energies > _SAMPLES_PER_UNKNOWN * len(
            self._prior.scales
        )
        estimator = make_estimator(self._kind, self._prior, symbols, facts, is_nearly_diagonal)
        return estimator._replace(iterations=_REFINING_ITERATIONS)
