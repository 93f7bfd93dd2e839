import numpy as np
import pytest
from fastpqnd.kernels.compiler.jit import kernel
from fastpqnd.kernels.simd.load_store import load_within, span, store_within
from fastpqnd.kernels.simd.scratch_rows import scratch
from fastpqnd.kernels.simd.vector import total


@kernel
def double_and_sum(source, target):
    result = 0.0
    for i in range(0, source.size, span(source)):
        store_within(target, i, 2 * load_within(source, i))
        result += total(load_within(source, i))
    return result


def test_access_stops_at_the_end_of_a_row_of_any_length(dtype):
    for length in range(1, 35):
        source, target = np.full(80, 1 + 2j, dtype), np.zeros(80, dtype)
        assert double_and_sum(source[3 : 3 + length], target[5 : 5 + length]) == 3 * length
        assert target.tolist() == [0] * 5 + [2 + 4j] * length + [0] * (75 - length)


@pytest.mark.parametrize("length", [1, 16, 17, 1200])
def test_scratch_rows_are_zero_aligned_and_long_enough(length, dtype):
    for rows in [scratch(3, length, dtype) for _ in range(8)]:
        assert rows.shape[0] == 3 and length <= rows.shape[1] < length + 16
        assert all(row.ctypes.data % 64 == 0 for row in rows)
        assert not rows.any()
