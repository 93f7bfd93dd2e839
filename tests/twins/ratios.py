"""Bit log-likelihood ratios over the whole constellation."""

import numpy as np
from scipy.special import logsumexp

from .qam import constellation


def _log_weights(estimates, variances, order):
    return -(abs(estimates[..., None] - constellation(order)[1]) ** 2) / variances[..., None]


def ratios(estimates, variances, order):
    """(K, V·log2 M) from (K, V)."""
    weights, labels = _log_weights(estimates, variances, order), constellation(order)[0]
    sums = [
        [logsumexp(weights[..., bits == value], axis=-1) for bits in labels.T] for value in (0, 1)
    ]
    return np.subtract(*sums).transpose(1, 2, 0).reshape(len(estimates), -1)


def fitted_scale(estimates, variances, order, least):
    """The first peak of the likelihood of a factor on the variances, by walking up to it."""

    def likelihood(scale):
        weights = _log_weights(estimates, scale * variances, order)
        return logsumexp(weights, axis=-1).mean() - np.log(scale)

    scale = max(least, 1e-3)
    for factor in 1.05, 1.001:
        scale = max(scale / 1.05, least)
        while likelihood(scale * factor) > likelihood(scale):
            scale *= factor
    return scale
