"""The command `fastpqnd sweep`. Heavy libraries load inside it, to keep `--help` quick."""

from typing import Any

import click

from .._errors import InputError, suggest
from .._results.budget import Budget
from .._results.measurements import MEASUREMENTS, measurement_of
from .grid_commands import grid_options, run_and_report
from .list_syntax import parse_names
from .options import by_user_option, list_option, number_option, y_option


@click.command(short_help="Measure BER over a grid of links and detectors.")
@grid_options(
    number_option("max_frames", Budget.max_frames, "The most frames at a point."),
    number_option(
        "target_errors", Budget.target_errors, "Stop a point after N frames with errors, or none."
    ),
    number_option("min_ber", None, "End a curve after its first point with a lower BER."),
    number_option("min_bler", None, "The same for a coded link's block error rate."),
    list_option("measure", "none", parse_names, f"Beside the errors: {', '.join(MEASUREMENTS)}."),
    by_user_option,
    y_option,
)
def sweep(**flags: Any) -> int:
    """Measure BER at every combination of the settings, and print the table.

    A LIST holds values between commas, and inclusive ranges as start:step:stop. Parameters follow
    a name after colons.

    \b
    Example:
      fastpqnd sweep --antennas 64,128 --snr-db -5:5:30 \\
          --detector pqnd,pqnd:iterations=10,zf --output ber.csv --plot ber.png
    """
    from .._results.by_user import by_user
    from .._sweeps.sweep import sweep as run_sweep

    # What is to be shown is measured without further asking.
    is_by_user, y = flags.pop("by_user"), flags["y"] and _checked_y(flags["y"])
    flags["measure"] += filter(None, [is_by_user and "users", y and measurement_of(y)])
    return run_and_report(run_sweep, flags, by_user if is_by_user else None)


def _checked_y(y: str) -> str:
    """Refuse a misspelt name now, and not once the sweep has run."""
    from .._plots.quantities import QUANTITIES
    from .._results.table import COLUMNS, SETTINGS

    name = y.strip().lower().replace("-", "_")
    if name not in QUANTITIES and (name not in COLUMNS or name in SETTINGS):
        raise InputError("y", y, f"not a measured column; {suggest(name, QUANTITIES)}")
    return name
