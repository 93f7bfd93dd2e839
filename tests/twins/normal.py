import mpmath as mp
import numpy as np
from scipy.special import erfcx


def exact(u):
    """(log Φ, φ, ψ) from their definitions, with enough digits to survive the cancellation."""
    with mp.workdps(80):
        u = mp.mpf(float(u))
        cdf = mp.ncdf(u)
        phi = mp.npdf(u) / cdf
        log_cdf = mp.log(cdf) if u < 0 else mp.log1p(-mp.ncdf(-u))
        return float(log_cdf), float(phi), float(-phi * (u + phi))


def phi_psi(u):
    phi = np.sqrt(2 / np.pi) / erfcx(-u / np.sqrt(2))
    return phi, -phi * (u + phi)
