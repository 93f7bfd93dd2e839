from fastpqnd.kernels.simd.scratch_rows import scratch


def as_scratch(array):
    rows = scratch(*array.shape, array.dtype)
    rows[:, : array.shape[1]] = array
    return rows
