"""The resolution of the converters: 1 to 12 bits, or ideal."""

import math
from typing import Any

from .._errors import InputError
from .._validation.scalars import whole

IDEAL = "ideal"
MOST_BITS = 12
AdcBits = int | str

# For each number of bits: δ, the uniform step with the least squared error on N(0, 1), and β, that
# quantizer's Bussgang gain. The four digits are part of the model.
OPTIMAL_STEPS: dict[AdcBits, tuple[float, float]] = {
    2: (0.9957, 0.8812),
    3: (0.586, 0.9626),
    4: (0.3352, 0.9885),
    5: (0.1881, 0.9965),
    6: (0.1041, 0.999),
    7: (0.05687, 0.9997),
    8: (0.03076, 0.9999),
    9: (0.0165, 1.0),
    10: (0.008785, 1.0),
    11: (0.00465, 1.0),
    12: (0.002448, 1.0),
}


def check_adc_bits(argument: str, value: Any) -> AdcBits:
    if isinstance(value, str) and value.strip().lower() == IDEAL:
        return IDEAL
    try:
        return whole(1, MOST_BITS)(argument, value)
    except InputError:
        advice = f'use one whole number from 1 to {MOST_BITS}, or "{IDEAL}" for no quantization'
        raise InputError(argument, value, advice) from None


def has_step(adc_bits: AdcBits) -> bool:
    """A sign needs no step, and neither does an exact sample."""
    return adc_bits in OPTIMAL_STEPS


def fineness(adc_bits: AdcBits) -> float:
    """2^(b−1): about how many times closer together its boundaries lie than one bit's."""
    return (top_level(adc_bits) + 1) / 2


def top_level(adc_bits: AdcBits) -> float:
    """2^b − 1: the largest sample, and also the number of boundaries between the levels."""
    return math.inf if adc_bits == IDEAL else 2 ** int(adc_bits) - 1
