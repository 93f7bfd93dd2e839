"""Which frames have so few symbols that they are worked on as a whole, through the matrix A."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..kernels.compiler.jit import Entry

# Of V·(KV)², to which an antenna's share of a solve with the whole of A is proportional.
_MOST_TO_DETECT, _MOST_TO_CALIBRATE = 2**12, 2**9
# With one subcarrier, that solve is no dearer than the usual one. This keeps its search short.
_MOST_USERS = 256


def is_small(users: int, subcarriers: int) -> bool:
    is_narrow = subcarriers == 1 and users <= _MOST_USERS
    return is_narrow or subcarriers * (users * subcarriers) ** 2 <= _MOST_TO_DETECT


def small_frame_bytes(antennas: int, users: int, subcarriers: int) -> int:
    """A, its factors, and lists of candidates."""
    rows, columns = 2 * users * subcarriers + 8, 2 * (antennas + 4 * users) * subcarriers + 400
    return 16 * rows * columns * is_small(users, subcarriers)


def ratios_kernel(users: int, subcarriers: int) -> "Entry":
    from ..kernels.detectors.bit_ratios import bit_ratios, small_bit_ratios

    is_tiny = subcarriers * (users * subcarriers) ** 2 <= _MOST_TO_CALIBRATE
    return small_bit_ratios if is_tiny else bit_ratios
