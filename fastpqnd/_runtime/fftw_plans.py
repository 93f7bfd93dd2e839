"""pyFFTW plans, and the addresses through which kernels execute them without the GIL."""

import ctypes
import re

import numpy as np
import pyfftw

from ..kernels.compiler.setup_lock import SETTING_UP
from ..kernels.numerics.fft import BLOCK, Plans
from ..kernels.simd.scratch_rows import padded_length
from ..kernels.simd.vector import VECTOR_BYTES

# Where `FFTW.get_fftw_exe` stands among the C methods that pyfftw.pxd declares.
_GET_EXECUTABLE_SLOT = 3
_KNOWN_LAYOUTS = ("0.15.",)
_DIRECTIONS = ("FFTW_FORWARD", "FFTW_BACKWARD")

# The length of a transform, and how far apart rows lie in the time and the frequency domain.
_Rows = tuple[int, int, int]
# Never evicted: a running kernel holds bare addresses, and a plan is only a few rows long.
_CACHE: dict[tuple[_Rows, np.dtype], Plans] = {}


class _Executable(ctypes.Structure):
    _fields_ = [(name, ctypes.c_void_p) for name in ("execute", "plan", "source", "target")]


def plans_for(length: int, dtype: np.dtype, time_pitch: int = 0, spectrum_pitch: int = 0) -> Plans:
    """Plans between BLOCK rows of scratch, which any number of threads may share.

    A pitch is the distance between rows; by default, the padded length.
    """
    padded = padded_length.py_func(length)
    rows = length, time_pitch or padded, spectrum_pitch or padded
    if (key := (rows, dtype)) not in _CACHE:
        with SETTING_UP:
            if key not in _CACHE:
                owners = _plan_both_ways(rows, dtype)
                forward, inverse = map(_checked_executable, owners)
                # Not even Python's exit may free them, since an abandoned kernel may outlast it.
                ctypes.pythonapi.Py_IncRef(ctypes.py_object(owners))
                _CACHE[key] = Plans(forward.execute, forward.plan, inverse.plan)
    return _CACHE[key]


def _plan_both_ways(rows: _Rows, dtype: np.dtype) -> list[pyfftw.FFTW]:
    """Estimated plans, but with twiddle factors that are looked up instead of computed.

    That gains about what measuring would, and still rounds the same way in every run. FFTW's
    wisdom names the codelets of a plan: `t3` ones compute their twiddles, and `t2` ones load them.
    Wisdom from the rest of the program is set aside meanwhile, since it would change our plans.
    """
    others = pyfftw.export_wisdom()
    try:
        pyfftw.forget_wisdom()
        for direction in _DIRECTIONS:
            _plan(rows, dtype, direction)
        ours = [re.sub(rb"_t3([fb]v_)", rb"_t2\1", text) for text in pyfftw.export_wisdom()]
        pyfftw.forget_wisdom()
        pyfftw.import_wisdom(ours)
        return [_plan(rows, dtype, direction) for direction in _DIRECTIONS]
    finally:
        pyfftw.forget_wisdom()
        pyfftw.import_wisdom(others)


def _plan(rows: _Rows, dtype: np.dtype, direction: str) -> pyfftw.FFTW:
    length, *pitches = rows
    source, target = (
        pyfftw.zeros_aligned((BLOCK, pitch), dtype, n=VECTOR_BYTES)[:, :length]
        for pitch in (pitches if direction == "FFTW_FORWARD" else pitches[::-1])
    )
    return pyfftw.FFTW(source, target, direction=direction, flags=["FFTW_ESTIMATE"], threads=1)


def _checked_executable(plan: pyfftw.FFTW) -> _Executable:
    """Read the plan's addresses, and trust them only once they have transformed an impulse."""
    if pyfftw.__version__.startswith(_KNOWN_LAYOUTS):
        executable = _read_executable(plan)
        source, target = plan.input_array, plan.output_array
        if (executable.source, executable.target) == (source.ctypes.data, target.ctypes.data):
            source[:, -1] = 1
            execute = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(executable.execute)
            execute(executable.plan, executable.source, executable.target)
            sign = 1 if plan.direction == "FFTW_FORWARD" else -1
            expected = np.exp(sign * 2j * np.pi * np.fft.fftfreq(source.shape[1]))
            if np.allclose(target, expected, atol=1e-3):
                return executable
    raise ImportError(
        f"pyFFTW {pyfftw.__version__} has a binary layout that fastpqnd does not know; "
        "run: pip install 'pyfftw>=0.15.1,<0.16'"
    )


def _read_executable(plan: pyfftw.FFTW) -> _Executable:
    open_capsule = ctypes.PYFUNCTYPE(
        ctypes.POINTER(ctypes.c_void_p), ctypes.py_object, ctypes.c_char_p
    )(("PyCapsule_GetPointer", ctypes.pythonapi))
    methods = open_capsule(pyfftw.FFTW.__pyx_vtable__, None)
    return ctypes.PYFUNCTYPE(_Executable, ctypes.py_object)(methods[_GET_EXECUTABLE_SLOT])(plan)
