"""Every public name is documented. pytest runs the docstrings' examples as doctests."""

import doctest
import inspect
import re

import pytest

import fastpqnd as fp
from tests.support import ROOT

REFERENCE = "".join(path.read_text("utf-8") for path in ROOT.glob("docs/reference/*.md"))


@pytest.mark.parametrize("name", fp.__all__)
def test_a_public_name_has_an_example_with_a_result_and_one_place_in_the_reference(name):
    _, _, section = inspect.cleandoc(getattr(fp, name).__doc__).partition("\nExamples:\n")
    assert any(example.want for example in doctest.DocTestParser().get_examples(section))
    assert len(re.findall(rf"^::: fastpqnd\.{name}$", REFERENCE, re.MULTILINE)) == 1


@pytest.mark.parametrize("function", [fp.Link, fp.Frames, fp.detect, fp.sweep, fp.required_snr])
def test_the_names_that_others_refer_to_describe_every_argument(function):
    described = re.findall(r"^ +(\w+): ", inspect.getdoc(function), re.MULTILINE)
    assert set(inspect.signature(function).parameters) <= set(described)
