"""What is noted of one estimate: its errors, and the sums of any measurements."""

from typing import Any, NamedTuple

from numba import types

from ..compiler.jit import writes
from ..compiler.named_fields import record_type
from ..parallel.threads_per_frame import FRAME_THREADS
from ..passes.frame import caller, frame_type, output_type


class Tally(NamedTuple):
    """A record that starts at zero, and that each OFDM symbol of a frame adds to."""

    bit_errors: int  # with a code, those of the decoded messages
    symbol_errors: int
    block_errors: int
    coded_bit_errors: int
    error_energy: float
    csi_error: float
    nanoseconds: float
    diverged: float  # the share of the symbols on which the detector did


# The rows of a tally by user, as `USER_COUNTS` names them for Python.
BIT_ERRORS, SYMBOL_ERRORS, ERROR_ENERGY, BLOCK_ERRORS, CODED_BIT_ERRORS = range(5)


class Measure(NamedTuple):
    kernel: int  # its address
    first_row: int  # of its sums, among those of all the measurements
    stop_row: int
    ratios: int  # the address of `bit_ratios`, if it calls that
    is_tally: bool  # whether its sums are a tally by user, which a decoder then completes


TALLY, MEASURE = record_type(Tally), record_type(Measure)


def measurement_signature(complex_: Any) -> Any:
    """(frame, threads, a detector's output, the (K, V) symbols sent, `Measure.ratios`, sums).

    It adds to the (rows, K) sums, once for each OFDM symbol of a frame. The estimate is the
    output's last. A guard band holds zeros. False means out of memory.
    """
    arrays = output_type(complex_), writes(complex_, 2), types.int64, writes(types.float64, 2)
    return types.boolean(frame_type(complex_), FRAME_THREADS, *arrays)


call_measurement = caller(measurement_signature)
