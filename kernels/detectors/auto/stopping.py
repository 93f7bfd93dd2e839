"""When more iterations would change nothing that counts."""

from ...compiler.jit import leaf

# A frame is decided once its posterior expects no more than this share of wrong symbols.
SURE = 1e-7
# Of the signal's power. It keeps the scores finite when the symbols are certain and noise is nil.
LEAST_UNKNOWN = 1e-10
# Unrest is extrapolated from no higher than the first, and must then fall short by the second.
_NEARLY_STILL, _MARGIN = 10.0, 2.0


@leaf
def has_settled(unrest: float, last_unrest: float) -> bool:
    """Whether an iteration's change, in units of what is negligible, is below 1 or soon will be."""
    return unrest < 1 or (unrest < _NEARLY_STILL and _MARGIN * unrest * unrest < last_unrest)
