import random
import tracemalloc

import numpy as np
import pytest

from askde.simulator import numbers
from askde.simulator.outputs import Output, read_outputs


@pytest.fixture
def read(tmp_path):
    """Reads one array from this text: its numbers, or why there are none."""

    def read(text, column, **entry):
        (tmp_path / "t").write_bytes(text if isinstance(text, bytes) else text.encode())
        reading = read_outputs({"y": Output.parse("y", {"file": "t", "column": column, **entry})}, tmp_path)
        return reading.problems.get("y") or reading.values["y"].tolist()

    return read


TABLES = {
    "spaces": "  t    y\n  0  1.5\n  1  -2.5\n",
    "tabs and an index": "t\ty\t\n0\t1.5\t\n1\t-2.5\t\n",
    "commas": "t,y\n0,1.5\n1,-2.5",
    "quotes": '"t","y"\n"0","1.5"\n"1","-2.5"\n',
    "semicolons and decimal commas": "t;y\n0,0;1,5\n1,0;-2,5\n",
    "tabs and decimal commas": "t\ty\n0\t1,5\n1\t-2,5\n",
    "bars": "| t | y |\n|---|---|\n| 0 | 1.5 |\n| 1 | -2.5 |\n",
    "comments": "# run 1 of 2\n# t y\n0 1.5 # first\n# restarted here\n! 7 7\n1 -2.5\n",
    "a title and units": "The y of 3 runs\n\n t   y\n s   mm\n ---  ---\n 0  1.5\n 1  -2.5\nDone in 3 s\n",
    "names with units": "time (s) y\n0 1.5\n1 -2.5\n",
    "names with spaces": "wall time   y\n0 1.5\n1 -2.5\n",
    "Fortran": " t y\n 0.0D+00 0.15D+01\n 0.1D+01 -.25D+01\n",
    "touching": "     t     y\n 0.000 1.500\n 1.000-2.500\n",
    "a count and an end mark": "t y\n2\n0 1.5\n1 -2.5\n-3\n",
    "pages": "t y\n---\n0 1.5\n\f\nt y\n---\n1 -2.5\n",
    "a warning": "t y\n0 1.5\nWARNING: slow\n1 -2.5\n",
    "a total": "t,y\n0,1.5\n1,-2.5\ntotal,-1\n",
    "Tecplot": 'VARIABLES = "t", "y"\nZONE I=2\n0 1.5\n1 -2.5\n',
    "brackets": "# t y z\n0 (1.5 0)\n1 (-2.5 0)\n",
    "colours": "\x1b[1mt y\x1b[0m\n0 \x1b[32m1.5\x1b[0m\n1 -2.5\n",
    "UTF-16": "t y\r\n0 1.5\r\n1 \N{MINUS SIGN}2.5\r\n".encode("utf-16"),
}


@pytest.mark.parametrize("column", ["y", 2])
@pytest.mark.parametrize("form", TABLES)
def test_a_table_is_read_as_programs_write_it(read, form, column):
    assert read(TABLES[form], column) == [1.5, -2.5]


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("1.00E+002.00E+00-3.0E-01\n", 2, [2]),
        ("1.0E+0002.0E+001\n", 2, [20]),
        (" 0.25-100 1.5-102.5\n", 1, [0.25e-100]),
        (" 0.25-100 1.5-102.5\n", 3, [-102.5]),
        (" -1        12-6.25E+01 1.0E+00\n", 3, [-62.5]),
        ("1234.5672345.678\n   1.000   2.000\n", 2, [2345.678, 2]),
        ("    1   2.000  3.0\n    21234.567123.4\n", 2, [2, 1234.567]),
        ("******  2.5\n******123.5\n inf 1\n", 2, [2.5, 123.5, 1]),
        ("2026-12-21\n1.2.3\n10:30:00\n**********\n\n5\n6\n", 1, [5, 6]),
        ("2\n0 1\n1 1\n", 1, [0, 1]),
        ("1,,3\n4,5,6\n", 3, [3, 6]),
        ("1\t2\t3\n4\t\t6\n", 3, [3, 6]),
        ("1 2\n\n1 2 3\n", 3, [3]),
        ('when,case,y\n2026-12-21 10:00,"a, y",1.5\n2026-12-21 10:01,y,2.5\n', "y", [1.5, 2.5]),
        ("node  y\nA  1.5\nB  2.5\n", "y", [1.5, 2.5]),
        (",x,y\n0,1,2\n", "y", [2]),
        ("t y\n0 1\n\nt z\n0 2\n", "y", [1]),
        ("t y\n0 1\n\nt z\n0 2\n", "z", [2]),
        ("t y\n0 1\n\nt z\n0 2\n", "t", [0]),
        ("T t\n1 2\n", "t", [2]),
        ("t v t w\n1 2 1 3\n", "t", [1]),
        ("0.5  1,234.50  7\n0.5  -1,234  7\n", 2, [1234.5, -1234]),
        ("0,5;1.234,5;7\n", 2, [1234.5]),
        ('0,3,"1,234.5"\n0,"0,5","1,25"\n', 3, [1234.5, 1.25]),
        ("0.5,1,234.5\n 0.5 , 1, 234.5\n", 3, [234.5, 234.5]),
        ("Index time V(out)\n0 1 2\n", "v(out)", [2]),
    ],
)
def test_each_number_is_found_in_its_own_column(read, text, column, expected):
    assert read(text, column) == expected


BLOCKS = """1 1 1
 stresses at time 1

 n  s
 1  10.
 # a remark
 2  20.

 3  30.
 displacements
 1  0.5
 stresses at time 2
 n  s
 1  40.
 total
 9  99.
"""


@pytest.mark.parametrize("column", ["s", 2])
def test_only_the_block_after_each_matching_line_is_read(read, column):
    assert read(BLOCKS, column, after="stresses") == [10, 20, 40]


def test_a_block_goes_on_through_rows_with_a_label_or_a_fault(read):
    solid, shell = " 1 1 1.0E+01 2.0\n", " 2 1 3.0E+01-4.0 _shell_0000000002\n"
    assert read(f"stresses\n\n{solid}{shell}{solid} 3 rows\n{solid}", 3, after="stresses") == [10, 30, 10]
    faulty = f"stresses\n{solid} 2 1 ERR 5.0\n{solid}"
    assert read(faulty, 4, after="stresses") == [2, 5, 2]
    assert read(faulty, 3, after="stresses") == "t, line 3: 'ERR' is not a number"


def test_a_comment_ends_a_block_where_the_headings_are_comments(read):
    assert read("# stress\n1\n2\n# strain\n3\n# stress\n4\n", 1, after="stress") == [1, 2, 4]


@pytest.mark.parametrize(
    ("text", "entry", "message"),
    [
        ("1 2\n3 NaN\n", {"column": 2}, "t, line 2: 'NaN' is not a number"),
        ("t y\n1 2\n-nan -nan\n", {"column": "y"}, "t, line 3: '-nan' is not a number"),
        ("1 2\n3 *****\n", {"column": 2}, "t, line 2: '*****' is not a number"),
        ("t,y\n1,2\n3,\n", {"column": "y"}, "t, line 3: '' is not a number"),
        ("t,y\n1,2\n3,\n", {"column": 2}, "t, line 3: '' is not a number"),
        ("t,y\n1,2\n3,diverged\n", {"column": "y"}, "t, line 3: 'diverged' is not a number"),
        ("t,y\n1,none yet\n3,4\n", {"column": "y"}, "t, line 2: 'none yet' is not a number"),
        ("1 2\n3.5\n", {"column": 2}, "t, line 2: it has 1 numbers, and the row before it 2"),
        ("t y\n1 2\n3 4 5\n", {"column": "y"}, "t, line 3: it has 3 numbers under 2 headers"),
        ("1.0 2.0\n123.456789.01\n", {"column": 2}, "t, line 2: '123.456789.01' is not a number"),
        ("t,y\n1,2\n#DIV/0!,3\n", {"column": "t"}, "t, line 3: '#DIV/0!' is not a number"),
        ("1 2\n3 #VALUE!\n", {"column": 2}, "t, line 2: '#VALUE!' is not a number"),
        ("f v v\n1 2 3\n", {"column": "v"}, "t, line 2: different columns are named 'v'"),
        ("1 2\n", {"column": 3}, "t has no column 3; its rows have at most 2"),
        ("no luck\n", {"column": 1}, "t has no row that holds only numbers"),
        ("time,y\n1,2\n", {"column": "tmie"}, "t has no column 'tmie'; did you mean 'time'?"),
        ("t y\n", {"column": "y"}, "t has no row with one number for each header under 'y'"),
        ("t y\n0 1\n\nt z\n5 2\n", {"column": "t"}, "t has different tables with a column 't'; choose one"),
        (BLOCKS, {"column": 1, "after": "strain"}, "t has no line that matches 'strain'"),
        ("s\n" + "text\n" * 11 + "1\n", {"column": 1, "after": "s"}, "t has no row that holds only numbers"),
    ],
)
def test_what_cannot_be_read_fails_with_its_line_rather_than_being_passed_over(read, text, entry, message):
    assert read(text, **entry).startswith(message)


def test_random_tables_in_fixed_and_free_formats_give_back_their_numbers(read):
    rng = np.random.default_rng(0)
    for _ in range(300):
        spec, separator = [
            ("12.5E", ""),
            ("11.5E", ""),
            ("8.3f", ""),
            (".6g", ","),
            ("g", "\t"),
            (".3e", " "),
        ][rng.integers(6)]
        table = rng.uniform(-999, 9999, (rng.integers(1, 6), rng.integers(2, 6)))
        table = np.abs(table) if spec == "11.5E" else table
        cells = [[format(value, spec) for value in row] for row in table]
        column = int(rng.integers(table.shape[1]))
        header = (separator or " ").join(f"c{i}" for i in range(table.shape[1]))
        text = "\n".join([header, *map(separator.join, cells)])
        expected = [float(row[column]) for row in cells]
        assert read(text, column + 1) == read(text, f"c{column}") == expected, text


def test_any_jumble_gives_numbers_or_a_reason(read):
    rng = random.Random(0)
    pieces = [*'12.-+eD*,;|\t "#(y\0', "\n", "\n", "\n", "nan", "1.5", " 2 ", "y z\n"]
    arrays = 0
    for _ in range(1000):
        text = "".join(rng.choices(pieces, k=rng.randrange(40)))
        result = read(text, rng.choice([1, 2, "y"]), **rng.choice([{}, {"after": "z"}]))
        arrays += isinstance(result, list)
        assert (
            result.startswith(("t has", "t, line")) if isinstance(result, str) else not np.isnan(result).any()
        )
    assert arrays > 50


def test_a_table_is_read_in_bounded_memory_and_only_up_to_the_limit(read, tmp_path, monkeypatch):
    with (tmp_path / "big").open("wb") as file:
        file.write(b"1 2\n3 4\n")
        file.truncate(100 * 2**20)
    tracemalloc.start()
    try:
        reading = read_outputs({"y": Output.parse("y", {"file": "big", "column": 2})}, tmp_path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert reading.values["y"].tolist() == [2, 4]
    assert peak < 30 * 2**20
    monkeypatch.setattr(numbers, "MOST_ELEMENTS", 3)
    assert read("1\n" * 4, 1) == "t, line 4: the array is longer than the limit of 3 numbers"
