"""Checks of what a user's converters gave, and of their steps."""

from typing import Any

import numpy as np

from .._errors import InputError
from .._link.adc import IDEAL, MOST_BITS, AdcBits, fineness, has_step, top_level
from .._validation.array_scans import are_signs, scan
from .._validation.arrays import (
    as_numbers,
    check_finite,
    contiguous,
    is_per_antenna,
    real_view,
    refuse_element,
)
from ..kernels.adcs.levels import are_levels

# Below this, |Λ|² and its sums stay within float32's range.
LARGEST_GAIN = 1e12
_LEAST_STEP = 1e-20


def require_step(adc_step: Any, adc_bits: AdcBits) -> None:
    if adc_step is None and has_step(adc_bits):
        advice = (
            f"{adc_bits} bits need the width Δ of one level, in the channel's units, for all "
            f"antennas or for each. An input range from −A to A has Δ = A/{fineness(adc_bits):g}, "
            "and drawn frames have it as frames.adc_step"
        )
        raise InputError("adc_step", None, advice)


def check_steps(adc_step: Any, adc_bits: AdcBits, shape: tuple[int, ...]) -> np.ndarray:
    """Return contiguous float64 steps of `shape`, which is (..., N), or (..., 0) if unneeded."""
    require_step(adc_step, adc_bits)
    if adc_step is None:
        return np.empty((*shape[:-1], 0))
    steps = as_numbers("adc_step", adc_step, kinds="iuf")
    if steps.ndim and not is_per_antenna(steps, shape):
        shapes = " or ".join(map(str, dict.fromkeys([shape[-1:], shape])))
        raise InputError("adc_step", steps, f"give one number, or one per antenna: shape {shapes}")
    steps = contiguous("adc_step", steps, np.dtype(float))
    if (bad := ~((steps >= _LEAST_STEP) & (steps <= LARGEST_GAIN))).any():
        advice = f"use positive steps, from {_LEAST_STEP:g} to {LARGEST_GAIN:g}"
        refuse_element("adc_step", steps, bad, advice)
    return contiguous("adc_step", np.broadcast_to(steps, shape), steps.dtype)


def check_samples(received: np.ndarray, adc_bits: AdcBits, threads: int | None) -> None:
    """Refuse contiguous complex samples that converters of this resolution cannot have given."""
    if adc_bits == IDEAL:
        check_finite("received", received, LARGEST_GAIN, threads)
    elif not _are_levels(real_view(received), top_level(adc_bits), threads):
        bad = stray_samples(received, adc_bits)
        refuse_element("received", received, bad, conversion_advice(received, int(adc_bits)))


def _are_levels(parts: np.ndarray, top: float, threads: int | None) -> bool:
    if top == 1:
        return are_signs(parts, threads)
    kernel = are_levels[parts.dtype]
    return all(scan(lambda piece: kernel(piece, top), parts, parts.nbytes, threads))


@np.errstate(invalid="ignore")
def stray_samples(samples: np.ndarray, adc_bits: AdcBits) -> np.ndarray:
    """Where a real or imaginary part is no odd integer within ±(2^b − 1)."""
    top = float(top_level(adc_bits))
    real, imag = (
        (part % 2 != 1) | (part > top) | (part < -top) for part in (samples.real, samples.imag)
    )
    return real | imag


def conversion_advice(samples: np.ndarray, bits: int) -> str:
    """Say what the samples seem to be, and how to turn that into levels."""
    parts, top = np.stack([samples.real, samples.imag]).astype(float), 2**bits - 1
    rule = "every sample must be ±1±1j, the signs of its real and imaginary parts"
    if bits > 1:
        rule = f"with {bits} bits, each real and imaginary part is an odd integer within ±{top}"
    if not np.isfinite(parts).all():
        return f"{rule}; replace NaN and infinity"
    if not samples.imag.any():
        return f"{rule}; these have no imaginary parts, so combine I and Q as I + 1j*Q"
    if bits == 1 and (fix := _advice_for_signs(np.unique(parts).tolist())):
        return f"{rule}; {fix}"
    if (parts % 1).any():
        centre = "none is negative, so first subtract the converter's mid-level; then "
        return (
            f"{rule}; {centre if parts.min() >= 0 else ''}pass raw samples through fp.quantize "
            "with their thresholds, divide quantized voltages by half their step and round, or "
            f'set adc_bits to "{IDEAL}"'
        )
    found = f"{rule}; these run from {parts.min():.0f} to {parts.max():.0f}"
    spacing = int(np.gcd.reduce(np.diff(np.unique(parts)).clip(max=2**62).astype(int), initial=0))
    offset = int(parts.min()) % max(spacing, 1)
    # Levels lie 2 apart too, but they are odd, or of both signs.
    if spacing < 2 or (spacing == 2 and (offset or parts.min() < 0)):
        return f"{found}, {_advice_for_integers(parts, bits)}"
    factor, offset = (offset, 0) if 2 * offset == spacing else (spacing, offset)
    shift = f"subtract {offset}*(1+1j) and " if offset else ""
    advice = (
        f"{found}, {spacing} apart, as if scaled or in the top bits of a word, so {shift}divide "
        f"them by {factor}; they are then {_advice_for_integers((parts - offset) / factor, bits)}"
    )
    if spacing.bit_count() == 1:
        return advice
    return f"{advice}. If nothing scaled them, they are {_advice_for_integers(parts, bits)}"


def _advice_for_integers(parts: np.ndarray, bits: int) -> str:
    least, most = int(parts.min()), int(parts.max())
    # The top level that they need, and the conversion, in which {} is the converter's top level.
    if (parts % 2).all():
        kind, span, fix = "levels", max(most, -least), ""
    elif least >= 0:
        kind, span, fix = "unsigned codes", most, "convert them by 2*code - {}*(1+1j)"
    elif not (parts % 2).any():
        kind, span = "even levels", max(most, -least) - 1
        fix = (
            f"move them to the middle of their step: {'subtract' if most > -least else 'add'} 1+1j"
        )
    else:
        kind, span = "signed codes", max(2 * most + 1, -2 * least - 1)
        fix = "convert them by 2*code + (1+1j)"
    needed = max(bits, span.bit_length())
    fixes = [fix.format(2**needed - 1)] if fix else []
    if needed > MOST_BITS:
        fixes = [f'drop all but their top {MOST_BITS} bits, or scale them and use "{IDEAL}"']
    elif needed > bits:
        fixes.append(f"set adc_bits to the converter's resolution, at least {needed}, and adc_step")
    return f"like {kind}, so {', and '.join(fixes)}" if fixes else kind


def _advice_for_signs(values: list[float]) -> str | None:
    """For signs in another spelling: 0 and 1, two voltages, or those of np.sign, with zeros."""
    if len(values) != 2 and values != [-1, 0, 1]:
        return None
    middle = (values[0] + values[-1]) / 2
    return (
        f"these hold only {' and '.join(f'{each:g}' for each in values)}, so if {values[-1]:g} "
        f"means positive, convert them by fp.quantize(received - {middle:g}*(1+1j))"
    )
