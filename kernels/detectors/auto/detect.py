"""`auto` itself."""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import addressable
from ...compiler.named_fields import read_settings
from ...parallel.threads_per_frame import FrameThreads
from ...passes.antenna_groups import workspace
from ...passes.frame import Frame, Output, detector_signature
from ...passes.unequal_antennas import survey_antennas
from .careful import run_carefully
from .quick import run_quickly


class AutoSettings(NamedTuple):
    iterations: int  # at most


@addressable(detector_signature)
def auto(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    work, iterations = workspace(frame, threads), read_settings(settings, AutoSettings).iterations
    antennas = survey_antennas(frame, work)
    left = run_quickly(frame, work, antennas, iterations, out)
    if left:
        run_carefully(frame, work, antennas, left, out)
    return True
