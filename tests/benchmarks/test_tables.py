import math

import pytest

from askde.benchmarks.tables import Cell, Table

TABLE = Table(
    "Calls",
    ["name", "mean"],
    [["a|b", 1234.5678], ["=1+1", math.nan], ["c", Cell(-0.25, "-25%")]],
    ["A note."],
)


def test_the_terminal_form_aligns_text_left_and_numbers_right():
    assert str(TABLE).splitlines() == [
        "Calls", "", "name  mean", "----  ----", "a|b   1235", "=1+1     -", "c     -25%", "", "A note.",
    ]  # fmt: skip


def test_saved_files_keep_text_as_text_and_numbers_in_full(tmp_path):
    TABLE.save(tmp_path / "new", "calls")
    assert (tmp_path / "new/calls.csv").read_text() == "name,mean\na|b,1234.5678\n'=1+1,\nc,-0.25\n"
    markdown = (tmp_path / "new/calls.md").read_text().splitlines()
    assert markdown[2:5] == ["| name | mean |", "| ---- | ---: |", r"| a\|b | 1235 |"]


def test_a_row_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="2 entries, got 1"):
        str(Table("", ["a", "b"], [[1]]))
