import numpy as np
from fastpqnd.kernels.passes.frame import Frame, HeldChannel
from fastpqnd.kernels.simd.scratch_rows import scratch

from fastpqnd._detectors.batch import check_batch
from fastpqnd._runtime.threads import Layout


def as_frame(received, response, noise_var, thresholds, modulation, calls, **options):
    """One frame, for a test to pass to a kernel."""
    batch = check_batch(received, response, noise_var, thresholds, 1, **options)
    stack, _ = batch.driver_arguments(Layout(1), modulation, frozenset(calls))
    received, thresholds, steps, response, taps = (np.array(each[0]) for each in stack[:5])
    channel = HeldChannel(response, taps, np.array(stack.weights), np.empty(0), stack.form[0])
    rest = noise_var, stack.constellation[0], stack.active
    return Frame(received, thresholds, steps, stack.adc[0], channel, *rest)


def as_scratch(array):
    rows = scratch(*array.shape, array.dtype)
    rows[:, : array.shape[1]] = array
    return rows
