"""Achievable rates and the SINR, straight from their definitions."""

import numpy as np
from scipy.optimize import minimize_scalar


def generalised_mutual_information(ratios, bits, width):
    """Of one user's ratios of ln P(0)/P(1), in bits a symbol of `width` bits."""
    signed = (1 - 2.0 * bits.ravel()) * ratios.ravel()

    def loss(exponent):
        return np.logaddexp(0, -np.exp(exponent) * signed).mean() / np.log(2)

    rough = min(range(-50, 30), key=loss)
    return width * (1 - minimize_scalar(loss, bounds=(rough - 1, rough + 1)).fun)


def sinr_db(estimate, sent):
    wanted = abs(np.mean(estimate * sent.conj())) ** 2
    return 10 * np.log10(wanted / (np.mean(abs(estimate) ** 2) * np.mean(abs(sent) ** 2) - wanted))
