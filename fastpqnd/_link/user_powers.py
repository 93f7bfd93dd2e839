"""Users of unequal power."""

import numpy as np


def user_powers(users: int, spread_db: float) -> np.ndarray:
    """They fall evenly in dB from the first user to the last, and their mean is 1."""
    powers = 10 ** (np.linspace(0, -spread_db, users) / 10)
    return powers / powers.mean()
