"""The 95% interval of a bit or block error rate whose errors cluster in frames."""

from scipy.special import betaincinv, ndtri, stdtrit

from .counts import Counts

_TAIL = 0.025


def ber_interval(counts: Counts, frame_bits: int) -> tuple[float, float]:
    """A Clopper-Pearson interval on the number of independent bits that the run is worth.

    Clustering inflates the variance by a factor between 1 (independent bits) and `frame_bits`
    (whole frames right or wrong). A run with few erroneous frames may have missed the large bursts,
    so the upper end takes the geometric mean of the measured factor, once per erroneous frame, and
    the worst, once. With no errors it is the bound on the frame error rate, which BER never passes.
    """
    wrong, right = counts.bit_errors, counts.frames * frame_bits - counts.bit_errors
    measured = _inflation(counts, frame_bits)
    cautious = measured * (frame_bits / measured) ** (1 / (counts.frame_errors + 1))
    low = betaincinv(wrong / measured, right / measured + 1, _TAIL) if wrong else 0.0
    high = betaincinv(wrong / cautious + 1, right / cautious, 1 - _TAIL) if right else 1.0
    return float(low), float(high)


def bler_interval(counts: Counts, frame_blocks: int) -> tuple[float, float]:
    """The same, with blocks for bits."""
    as_bits = Counts(
        counts.frames, counts.frame_errors, counts.block_errors, counts.squared_block_errors
    )
    return ber_interval(as_bits, frame_blocks)


def _inflation(counts: Counts, frame_bits: int) -> float:
    """The variance of per-frame errors over a binomial's, widened by Student's t for few frames."""
    frames, errors = counts.frames, counts.bit_errors
    if frames == 1 or errors in (0, frames * frame_bits):
        return frame_bits
    variance = (frames * counts.squared_bit_errors - errors**2) / (frames * (frames - 1))
    binomial_variance = errors / frames * (1 - errors / (frames * frame_bits))
    student = (stdtrit(frames - 1, _TAIL) / ndtri(_TAIL)) ** 2
    return min(max(variance / binomial_variance, 1.0) * student, frame_bits)
