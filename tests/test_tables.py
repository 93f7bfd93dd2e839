"""The manual's tables against the files in results/."""

import pytest

from tools.build_tables import TABLES, pages, rebuilt


@pytest.mark.parametrize("name", TABLES)
def test_a_table_stands_once_in_the_manual_with_the_figures_of_its_file(name):
    marker, manual = f"<!-- table: {name} -->\n", "\n".join(pages().values())
    assert manual.count(marker) == 1
    shown = manual.partition(marker)[2].split("\n\n")[0]
    assert f"{marker}{shown}\n" == rebuilt(marker), "run `make tables`"
