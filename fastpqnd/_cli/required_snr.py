"""The command `fastpqnd required-snr`. Heavy libraries load inside it, to keep `--help` quick."""

from typing import Any

import click

from .._answers.crossing import Question
from .grid_commands import grid_options, run_and_report
from .list_syntax import parse_numbers
from .options import list_option, number_option


def _parse_ends(argument: str, text: str) -> list[Any]:
    """Here `-20:40` is two ends, and not the points between them."""
    return parse_numbers(argument, text.replace(":", ","))


@click.command("required-snr", short_help="Find the SNR at which each curve meets a target.")
@grid_options(
    number_option("target_ber", None, "The bit error rate to meet."),
    number_option("target_bler", None, "Instead, a coded link's block error rate to meet."),
    list_option(
        "snr_db", ":".join(map(str, Question.snr_db)), _parse_ends, "The range to search, low:high."
    ),
    number_option("tolerance_db", Question.tolerance_db, "The greatest width of the interval."),
    number_option("max_frames", Question.max_frames, "The most frames at any one SNR."),
    without="snr_db",
)
def required_snr(**flags: Any) -> int:
    """Find the lowest SNR at which each link and detector meets a target, with a 95% interval.

    The outcome is `found`; `floor` if the curve never meets the target in the range; `below_range`
    if it does from the start; or `budget` if the frames ran out. Lists are as in `sweep`.

    \b
    Example:
      fastpqnd required-snr --target-ber 1e-3 --antennas 64,128,256 \\
          --quantizer ztq,prq --output points.csv --plot snr.png
    """
    from .._answers.required_snr import required_snr as search

    return run_and_report(search, flags)
