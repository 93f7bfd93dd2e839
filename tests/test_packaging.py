import configparser
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.support import ROOT


@pytest.mark.parametrize(
    ("name", "release"), [("h5py", "3.10.0"), ("matplotlib", "3.8.3"), ("pandas", "2.2.1")]
)
def test_no_bound_admits_a_release_that_cannot_load_beside_numpy_2(name, release):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    bounds = {each.name: each.specifier for each in map(Requirement, project["dependencies"])}
    assert release not in bounds[name]


def test_the_package_declares_its_annotations():
    (setup := configparser.ConfigParser()).read(ROOT / "setup.cfg")
    assert "py.typed" in setup["options.package_data"]["fastpqnd"]
    assert (ROOT / "fastpqnd" / "py.typed").is_file()
