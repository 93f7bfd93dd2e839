"""Cheap curves with a known crossing, whose errors come in bursts as a real link's do."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from fastpqnd._answers.crossing import Measured, NeedsFrames, end_of_batch, search
from fastpqnd._results.ber_interval import ber_interval
from fastpqnd._results.counts import Counts


class Curve:
    """Each frame has a factor of its own on the mean rate, which it keeps at every SNR."""

    def __init__(self, rate, frame_bits=3072, burstiness=0.7):
        self.rate, self.frame_bits, self.burstiness = rate, frame_bits, burstiness

    def crossing(self, target):
        snrs = np.arange(-20, 40, 0.01)
        first = snrs[np.argmax([self.rate(snr) <= target for snr in snrs])]
        return brentq(lambda snr: self.rate(snr) - target, first - 0.01, first)

    def errors(self, snr_db, seed, start, stop):
        shared = np.random.default_rng([seed, start])
        factors = shared.lognormal(-(self.burstiness**2) / 2, self.burstiness, stop - start)
        chances = (self.rate(snr_db) * factors).clip(max=1)
        if self.frame_bits == 1:
            return (shared.random(stop - start) < chances).astype(int)
        own = np.random.default_rng([seed, start, round(1e6 * (snr_db + 200))])
        return own.binomial(self.frame_bits, chances)

    def answer(self, question, seed):
        """The search's answer, and the points that it ran."""
        points, sums = {}, {}

        def measured(snr_db):
            if snr_db not in points:
                raise NeedsFrames(snr_db)
            return points[snr_db]

        while True:
            try:
                return search(question, measured), points
            except NeedsFrames as request:
                snr_db = request.snr_db
            old = sums.get(snr_db, Counts())
            stop = end_of_batch(old.frames, question.max_frames)
            new = self.errors(snr_db, seed, old.frames, stop)
            totals = np.count_nonzero(new), new.sum(), new @ new
            counts = sums[snr_db] = old + Counts(len(new), *map(int, totals))
            rate = counts.bit_errors / (stop * self.frame_bits)
            points[snr_db] = Measured(snr_db, stop, rate, *ber_interval(counts, self.frame_bits))


def waterfall(snr_db):
    return ndtr(-(10 ** (snr_db / 20)))


def slow_fall(snr_db):
    """Like the link of `make run` with random thresholds."""
    return 0.4 / (1 + np.exp(0.37 * (snr_db + 2.7))) + 1e-5


def dip(at_db, width_db):
    """It falls to 2e-4, rises again, and falls for good much later."""

    def rate(snr_db):
        bump = np.exp(-(((snr_db - at_db) / width_db) ** 2))
        return 0.05 * 0.004**bump * ndtr((30 - snr_db) / 2)

    return rate


def coded(snr_db):
    return ndtr((3.3 - snr_db) / 0.25)
