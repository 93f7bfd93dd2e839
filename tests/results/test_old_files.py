"""Files that 75c64fc, 9af6f3c and 4c503a6 wrote (formats 1 to 3), with this very study."""

import shutil
import sys

import pandas as pd
import pytest

import fastpqnd as fp
from tests.support import DATA, without_time

STUDY = """
import fastpqnd as fp

LINK, START = fp.Link(antennas=24, subcarriers=16), fp.PQND(iterations=2)

def mine(received, response, noise_var, modulation, thresholds):
    return fp.detect(received, response, LINK.noise_var, modulation, thresholds, START)

def run(**budget):
    return fp.sweep(
        antennas=24, subcarriers=16, modulation="16qam", quantizer=["ztq", "prq"], snr_db=[2.5, 14],
        detector=["pqnd", mine], target_errors=None, threads=1, **budget,
    )
"""


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_study_with_a_users_detector_opens_whole_and_resumes(tmp_path, version):
    path = shutil.copy(DATA / f"study_v{version}.csv", tmp_path)
    saved, table = pd.read_csv(path), fp.read_results(path)
    pd.testing.assert_frame_equal(table[saved.columns], saved.assign(format_version=4))
    if sys.version_info[:2] != (3, 11):
        pytest.skip("a default version digests bytecode, and Python 3.11 wrote these")
    study = {"__name__": "study"}
    exec(STUDY, study)
    again = study["run"](max_frames=3, output=path)
    is_current = again.revisions == "none"  # the others have been corrected since
    assert is_current.any() and again.seconds[is_current].equals(table.seconds[is_current])
    resumed, fresh = study["run"](max_frames=12, output=path), study["run"](max_frames=12)
    counted = without_time(saved).columns.drop("replay", errors="ignore")
    pd.testing.assert_frame_equal(resumed[counted], fresh[counted])
    assert pd.read_csv(path).format_version.tolist() == [4] * (len(saved) + sum(~is_current))
