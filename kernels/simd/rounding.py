"""Rounding the lanes of a vector."""

from typing import Any

from numba.extending import intrinsic

from .vector import call_llvm


@intrinsic
def floor(_: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call_llvm(builder, f"llvm.floor.{value.llvm_name}", values[0].type, values)

    return value(value), lower
