import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from askde.simulator.spreadsheets import read_columns

SAVED = {
    "clean": "t,y\n0.5,1.25\n1.5,-2\n",
    "semicolons and decimal commas": "t;y\n0,5;1,25\n1,5;-2\n",
    "tabs and decimal commas": "t\ty\n0,5\t1,25\n1,5\t-2\n",
    "spaces and decimal commas": "t y\n0,5 1,25\n1,5 -2\n",
    "quoted decimal commas": 't,y\n"0,5","1,25"\n"1,5",-2\n',
    "spaces and comments": "# taken on day 2\n#  t   y\n 0.5  1.25 \n# warmer\n 1.5 -2D0\n",
    "a title that holds the names": "Run 3 of t and y\n\nT , Y\n0.5, 1.25\n\n,\n1.5, -2\n",
    "units": "t,y\ns,mV\n0.5,1.25\n1.5,-2\n",
    "notes": 't,y,note\n0.5,1.25,"cold, wet\nday"\n1.5,-2,\n',
    "joined end to end": "t,y\n0.5,1.25\nt,y\n1.5,-2\n",
}


@pytest.fixture
def read(tmp_path):
    def read(content, *columns, **options):
        (tmp_path / "data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return [
            column.tolist() for column in read_columns(tmp_path / "data.csv", columns, **options).values()
        ]

    return read


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_measurements_as_people_save_them_give_the_clean_files_numbers(read, content):
    assert read(content, "t", "y") == read(content.encode("utf-16"), "t", 2) == [[0.5, 1.5], [1.25, -2]]
    assert read(content, "y") == [[1.25, -2]]


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_columns_are_found_by_number_with_or_without_a_header(read, content):
    assert read(content, 1, 2) == [[0.5, 1.5], [1.25, -2]]
    assert read("0,5;1,25\n1,5;-2\n", 1) == [[0.5, 1.5]]


def test_json_and_a_lone_column_with_decimal_commas_are_read(read):
    assert read('[{"t": 1, "y": 2.5}]', "y") == [[2.5]]
    assert read("y\n1,25\n-2,5\n", "y") == [[1.25, -2.5]]


def test_an_empty_measurement_is_nan_and_keeps_its_row(read):
    t, y = read("t,y\n1,\n2,n/a\n3,5\n4\n", "t", "y")
    assert (t, np.isnan(y).tolist()) == ([1, 2, 3, 4], [True, True, False, True])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,y\n1,2\n2,lots\n", "line 3: y is 'lots'"),
        ("t,y\n1,2\n#DIV/0!,3\n", "line 3: t is '#DIV/0!'"),
        ("t,yy\n1,2\n", "no column 'y'; the nearest is 'yy'"),
        ("t,y\n", "no row has a number"),
        ("t,y\n1,2\n2,3,5\n", "line 3: 3 cells under 2 headers"),
        ("t x y\n1 2 3\n2 5\n", "line 3: 2 cells under 3 headers"),
        ("t\ty\n1\t1,250\n", 'give decimal = "point" or decimal = "comma"'),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, "t", "y")


def test_a_legacy_encoding_is_taken_by_name_and_a_guess_is_not_silent(read):
    content = "t,ток\n1,2\n".encode("cp1251")
    assert read(content, "ток", encoding="cp1251") == [[2]]
    with pytest.warns(UserWarning, match="Windows-1252 was a guess, by which line 1 reads 't,òîê'"):
        read(content, "t")
    with pytest.raises(ValueError, match="line 1 is not valid utf-8"):
        read(content, "t", encoding="utf-8")
    with pytest.raises(ValueError, match="unknown encoding 'hex'"):
        read(content, "t", encoding="hex")


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from([*'ty12,.;\t "#\n\n-e[{', "t,y\n", "nan"]), max_size=25))
def test_any_text_gives_columns_of_one_length_or_a_value_error(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    path.write_text("".join(pieces))
    for columns in (["t", "y"], [2]):
        try:
            found = read_columns(path, columns)
        except ValueError:
            continue
        assert len({len(column) for column in found.values()}) == 1
