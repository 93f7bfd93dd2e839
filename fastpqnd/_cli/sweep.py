"""The command `fastpqnd sweep`. Heavy libraries load inside it, to keep `--help` quick."""

from typing import Any

import click

from .._results.budget import Budget
from .._results.measurements import MEASUREMENTS
from .grid_commands import grid_options, run_and_report
from .list_syntax import parse_names
from .options import list_option, number_option


@click.command(short_help="Measure BER over a grid of links and detectors.")
@grid_options(
    number_option("max_frames", Budget.max_frames, "The most frames at a point."),
    number_option(
        "target_errors", Budget.target_errors, "Stop a point after N frames with errors, or none."
    ),
    number_option("min_ber", None, "End a curve after its first point with a lower BER."),
    number_option("min_bler", None, "The same for a coded link's block error rate."),
    list_option("measure", "none", parse_names, f"Beside the errors: {', '.join(MEASUREMENTS)}."),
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
    from .._sweeps.sweep import sweep as run_sweep

    return run_and_report(run_sweep, flags)
