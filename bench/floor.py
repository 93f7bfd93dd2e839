"""The stages of PQND, each by itself, and the least time that the machine allows for them."""

import numpy as np
import pandas as pd
from fastpqnd.kernels.numerics.fft import BLOCK
from fastpqnd.kernels.simd.scratch_rows import scratch

import fastpqnd as fp
from bench import stages
from bench.support import ITERATIONS
from fastpqnd._link.kernel_frames import aligned
from tests.kernels.support import as_frame

# Additions, multiplications and divisions that turn one sample into r·φ and add its ψ.
PHI_OPERATIONS = 25
PROBE_ROUNDS, LANES = 50_000, 16
# A pass is one product and one transform each way; the start is half of one.
PASSES = ITERATIONS + 0.5


def _rows_of(count, length):
    rows = aligned((count, length), np.dtype(np.complex64))
    rows[:] = 0
    return rows


class Stages:
    """It takes the arguments of `fp.detect`. Time `probes` for the floor, and `others` at will."""

    def __init__(self, received, channel, noise_var, _, thresholds):
        frame = as_frame(received, channel, noise_var, thresholds, "16qam", fp.PQND().calls())
        (antennas, subcarriers), users = received.shape, frame.channel.response.shape[1]
        self.form = form = frame.channel.form
        self.shape = antennas, users, subcarriers
        size = users * form["blocks"], form["block_length"]
        x, sums = (scratch(*size, received.dtype) for _ in range(2))
        signal, time = (_rows_of(BLOCK, form["time_length"]) for _ in range(2))
        size = form["tile"] * form["blocks"], form["spectrum_length"]
        spectra, spare = (_rows_of(*size) for _ in range(2))
        x[:], signal[:, :subcarriers] = 1, received[:BLOCK] * np.sqrt(users * subcarriers / 2)
        reals = [array.ravel().view(np.float32) for array in (frame.channel.response, received)]
        self.probes = {
            "transforms": lambda: stages.transforms(frame, spectra, time, spare),
            "multiply_adds": lambda: stages.multiply_adds(reals[1], PROBE_ROUNDS),
            "streaming": lambda: [stages.read(values) for values in reals],
        }
        self.others = {
            "packing": lambda: stages.packing(frame, time, spectra),
            "products": lambda: stages.products(frame, x, spectra, sums),
            "phi_psi": lambda: stages.slopes(frame, signal, time),
        }

    def rates(self, times):
        """Multiply-adds and bytes a second."""
        antennas, users, subcarriers = self.shape
        size = 8 * antennas * (users * self.form["block_length"] + subcarriers)
        return PROBE_ROUNDS * stages.CHAINS * LANES / times.multiply_adds, size / times.streaming

    def floor(self, times, stack=1):
        """In seconds for each symbol, where a stack of them shares each reading of the channel."""
        (antennas, users, subcarriers), (rate, bandwidth) = self.shape, self.rates(times)
        gains = users * self.form["block_length"]
        products = PASSES * 8 * gains * self.form["blocks"]
        arithmetic = antennas * (products + ITERATIONS * 2 * PHI_OPERATIONS * subcarriers) / rate
        memory = (ITERATIONS + 1) * 8 * antennas * (gains / stack + subcarriers) / bandwidth
        parts = {"arithmetic_floor": arithmetic, "memory_floor": memory}
        # Arithmetic can hide memory or the reverse, but nothing overlaps a call into FFTW.
        floor = PASSES * times.transforms + np.maximum(arithmetic, memory)
        return pd.DataFrame(parts | {"floor": floor})
