"""PQND as a skilled user would write it, in the fastest form found for each library.

Neither baseline validates its input.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from scipy import fft, special


def numpy_pqnd(received, response, noise_var, order, thresholds, iterations=6, step=0.7):
    """float64. Subcarriers lead, so that both products are batched BLAS calls.

    Those beat `einsum` and broadcasting, and the response is never conjugated.
    """
    antennas, users, subcarriers = response.shape
    matrices = np.ascontiguousarray(response.transpose(2, 0, 1))
    parts = matrices.view(float)
    weights = 1 / np.einsum("vnk,vnk->vk", parts, parts).reshape(subcarriers, users, 2).sum(axis=2)
    r = np.ascontiguousarray(received.T).view(float)

    def combine(samples):
        spectra = fft.fft(samples.view(complex), axis=0, norm="ortho")
        return weights * (spectra.conj()[:, None] @ matrices)[:, 0].conj()

    x = np.sqrt(np.pi * (users + noise_var + np.mean(abs(thresholds) ** 2)) / 4) * combine(r)
    damped = max(noise_var, 10 ** (-(20 - 150 * users / antennas) / 10))
    scaled_signs = r * np.sqrt(2 / damped)
    box = (np.sqrt(order) - 1) * np.sqrt(1.5 / (order - 1))
    for t in range(iterations):
        y = fft.ifft((matrices @ x[..., None])[..., 0], axis=0, norm="ortho", overwrite_x=True)
        y -= thresholds
        u = scaled_signs * y.view(float)
        phi = np.sqrt(2 / np.pi) / special.erfcx(u * -np.sqrt(0.5))
        gamma = -np.vdot(phi, u + phi) / u.size
        x -= step * np.sqrt(damped / 2) / gamma * combine(r * phi)
        if t < iterations - 1:
            np.clip(x.view(float), -box, box, out=x.view(float))
    return x.T * (np.sqrt(x.size) / np.linalg.norm(x))


def _jax_phi(u):
    """JAX's float32 `erfcx` is no faster, and fails on some inputs; `log_ndtr` is slower."""
    ratio = (2 / np.pi) ** 0.5 * jnp.exp(-u * u / 2) / jax.scipy.special.erfc(u * -(0.5**0.5))
    return jnp.where(u < -10, -u - 1 / u + 2 / u**3, ratio)


def _jax_weights(response):
    return 1 / (response.real**2 + response.imag**2).sum(axis=0)


@functools.partial(jax.jit, static_argnames="iterations")
def jax_pqnd(
    received, response, noise_var, order, thresholds, iterations=6, step=0.7, weights=None
):
    """float32. XLA fuses each broadcast product with its sum, which beats `einsum`."""
    antennas, users, _ = response.shape
    weights = _jax_weights(response) if weights is None else weights
    damped = jnp.maximum(noise_var, 10 ** (-(20 - 150 * users / antennas) / 10))
    box = (jnp.sqrt(order) - 1) * jnp.sqrt(1.5 / (order - 1))

    def combine(samples):
        return weights * (response.conj() * jnp.fft.fft(samples, norm="ortho")[:, None]).sum(axis=0)

    def iterate(t, x):
        y = jnp.fft.ifft((response * x).sum(axis=1), norm="ortho")
        y = (y - thresholds[:, None]) * jnp.sqrt(2 / damped)
        u, w = received.real * y.real, received.imag * y.imag
        phi_u, phi_w = _jax_phi(u), _jax_phi(w)
        gamma = -jnp.mean(phi_u * (u + phi_u) + phi_w * (w + phi_w)) / 2
        slopes = jax.lax.complex(received.real * phi_u, received.imag * phi_w)
        x -= step * jnp.sqrt(damped / 2) / gamma * combine(slopes)
        limit = jnp.where(t < iterations - 1, box, jnp.inf)
        return jax.lax.complex(x.real.clip(-limit, limit), x.imag.clip(-limit, limit))

    gain = jnp.sqrt(np.pi * (users + noise_var + jnp.mean(abs(thresholds) ** 2)) / 4)
    x = jax.lax.fori_loop(0, iterations, iterate, gain * combine(received))
    return x * (x.size**0.5 / jnp.linalg.norm(x))


@functools.partial(jax.jit, static_argnames="subcarriers")
def jax_curve(key, channel, variances, subcarriers):
    """A sweep's whole frame of 16-QAM, from (N, K, L) taps or else the response.

    It returns the bit errors for each (noise, threshold) variance. They share one draw, and then
    run one after another, which beats `vmap`.
    """
    antennas, users, length = channel.shape
    symbol_key, noise_key, threshold_key = jax.random.split(key, 3)
    sent = jax.random.randint(symbol_key, (2, users, subcarriers), 0, 4)
    parts = (2 * sent - 3).astype(jnp.float32) / 10**0.5
    response = channel if length == subcarriers else jnp.fft.fft(channel, subcarriers)
    signal = jnp.fft.ifft((response * jax.lax.complex(*parts)).sum(axis=1), norm="ortho")
    noise = jax.random.normal(noise_key, signal.shape, jnp.complex64)
    offsets = jax.random.normal(threshold_key, (antennas,), jnp.complex64)
    weights = _jax_weights(response)

    def bit_errors(variance):
        thresholds = offsets * variance[1] ** 0.5
        y = signal + noise * variance[0] ** 0.5 - thresholds[:, None]
        signs = jax.lax.complex(jnp.where(y.real < 0, -1.0, 1.0), jnp.where(y.imag < 0, -1.0, 1.0))
        x = jax_pqnd(signs, response, variance[0], 16, thresholds, weights=weights)
        levels = jnp.floor(jnp.stack([x.real, x.imag]) * 10**0.5 / 2 + 2)
        decided = levels.clip(0, 3).astype(sent.dtype)
        return jax.lax.population_count((decided ^ decided >> 1) ^ (sent ^ sent >> 1)).sum()

    return jax.lax.map(bit_errors, variances)
