"""What is noted of one estimate: its errors, and the sums of any measurements."""

from typing import Any, NamedTuple

from numba import types

from ..compiler.jit import writes
from ..compiler.named_fields import record_type
from ..parallel.threads_per_frame import FRAME_THREADS
from ..passes.frame import caller, frame_type, output_type


class Tally(NamedTuple):
    """A record that starts at zero."""

    bit_errors: int  # with a code, those of the decoded messages
    symbol_errors: int
    block_errors: int
    coded_bit_errors: int
    error_energy: float
    csi_error: float
    nanoseconds: float
    has_diverged: bool


class Measure(NamedTuple):
    kernel: int  # its address
    first_row: int  # of its sums, among those of all the measurements


TALLY, MEASURE = record_type(Tally), record_type(Measure)


def measurement_signature(complex_: Any) -> Any:
    """(frame, threads, a detector's output, the (K, V) symbols sent, (sums, K) to add to).

    The estimate is the output's last. A guard band holds zeros. False means out of memory.
    """
    arrays = output_type(complex_), writes(complex_, 2), writes(types.float64, 2)
    return types.boolean(frame_type(complex_), FRAME_THREADS, *arrays)


call_measurement = caller(measurement_signature)
