"""Stacks: OFDM symbols on one channel, which a pass takes at once.

Their samples, thresholds and steps lie one after another in memory, and so do their outputs. So
the first symbol's `Frame` and `Output` stand for the whole stack.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic

# Fewer symbols run faster one by one.
LEAST_STACKED = 3


@intrinsic
def stacked(_: Any, first: Any, symbol: Any) -> Any:
    """The `Frame` or `Output` that lies so many symbols after the first."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        fields = cgutils.unpack_tuple(builder, values[0])
        for i, kind in enumerate(first):
            if isinstance(kind, types.Array):
                array = context.make_array(kind)(context, builder, fields[i])
                array.data = builder.gep(array.data, [builder.mul(array.nitems, values[1])])
                fields[i] = array._getvalue()  # noqa: SLF001
        return impl_ret_borrowed(
            context, builder, first, context.make_tuple(builder, first, fields)
        )

    return first(first, types.intp), lower


@intrinsic
def heard_with(_: Any, frame: Any, adc: Any, noise_var: Any) -> Any:
    """The frame, with another ADC and noise."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = values[0]
        for name, value in zip(("adc", "noise_var"), values[1:], strict=True):
            result = builder.insert_value(result, value, frame.fields.index(name))
        return impl_ret_borrowed(context, builder, frame, result)

    return frame(frame, adc, types.float64), lower


@intrinsic
def in_form(_: Any, frame: Any, form: Any) -> Any:
    """The frame, with another form's kernels on its channel."""
    channel = frame.fields.index("channel")
    place = [channel, frame[channel].fields.index("form")]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return impl_ret_borrowed(context, builder, frame, builder.insert_value(*values, place))

    return frame(frame, form), lower
