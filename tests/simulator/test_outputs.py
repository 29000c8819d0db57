import random
import re
import tracemalloc

import numpy as np
import pytest

from askde.simulator import text
from askde.simulator.outputs import Output, read_outputs
from askde.simulator.patterns import find_matches


@pytest.fixture
def read(tmp_path):
    """Reads one output from these bytes: its value, or why there is none."""

    def read(data, **entry):
        (tmp_path / entry.get("file", "stdout.txt")).write_bytes(data)
        reading = read_outputs({"f": Output.parse("f", entry)}, tmp_path)
        value = reading.values.get("f", reading.problems.get("f"))
        return value.tolist() if isinstance(value, np.ndarray) else value

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_the_last_match_is_read_in_any_encoding_and_with_any_line_ends(read, encoding, end):
    lines = ["T/°C = 1", "größe", "T/°C = 2.5D1", "done"]
    assert read(end.join(lines).encode(encoding), pattern=r"^T/°C = (.*)$") == 25


@pytest.mark.parametrize("last", ["NaN", "******"])
def test_a_last_match_that_is_no_number_fails_though_an_earlier_one_is(read, last):
    assert read(f"f = 1\nf = {last}\n".encode(), pattern=r"f = (\S+)") == f"'{last}' is not a number"


def test_a_separator_after_the_number_is_not_part_of_it(read):
    assert read(b"f = 1.5, g = 2;", pattern=r"f = (\S+)") == 1.5


def test_matching_in_chunks_agrees_with_matching_the_whole_text():
    rng = random.Random(0)
    sources = [r"f=(\d{1,4})", r"^(\d{1,3})$", r"(?<!f)=\n?(\d)", r"\d\d", r"(\d)\Z", r"\A(f)"]
    patterns = {source: re.compile(source, re.MULTILINE) for source in sources}
    for _ in range(500):
        whole, size = "".join(rng.choices("f=12\n ", k=rng.randrange(120))), rng.randrange(1, 30)
        chunks = [whole[i : i + size] for i in range(0, len(whole), size)]
        found = {name: [] for name in patterns}
        for name, match in find_matches(patterns, chunks, longest=8):
            found[name].append(match[match.re.groups])
        assert found == {name: pattern.findall(whole) for name, pattern in patterns.items()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_character_or_a_line_end_may_straddle_two_chunks(tmp_path, encoding):
    (tmp_path / "log").write_bytes("aµ€\r\n".encode(encoding))
    assert "".join(text.read_chunks(tmp_path / "log", size=1)) == "aµ€\n"


def test_a_huge_output_with_no_line_end_is_read_in_bounded_memory(tmp_path):
    with (tmp_path / "stdout.txt").open("wb") as file:
        file.write(b"f = 1.25 \xb5")
        file.truncate(200 * text.MEGABYTE)
    tracemalloc.start()
    try:
        values = read_outputs({"f": Output.parse("f", {"pattern": r"f = (\S+)"})}, tmp_path).values
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert values == {"f": 1.25}
    assert peak < 20 * text.MEGABYTE


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("gain", 20),
        ("modes.1.hz", 7.5),
        ("modes.-1.hz", 7.5),
        ("a.b", 3),
        ("text", 0.0015),
        ("converged", 1),
        ("nothing", "'null' is not a number"),
        ("bad", "'NaN' is not a number"),
        ("modes", "'[...]' is not a number; add all = true to read a list"),
        ("gian", "r.json has no key 'gian'; did you mean 'gain'?"),
        ("modes.2.hz", "r.json has no key '2'"),
    ],
)
def test_a_json_key_gives_its_number_or_the_reason_why_not(read, key, expected):
    document = """{"gain": 20, "modes": [{"hz": 1}, {"hz": 7.5}], "a.b": 3, "text": "1.5D-3",
                   "converged": true, "nothing": null, "bad": NaN}"""
    assert read(document.encode("utf-16"), file="r.json", key=key) == expected


def test_json_may_be_the_last_line_of_a_log(read):
    assert read(b'starting\n{"f": 1}\n{"f": 2}\n\n', key="f") == 2


def test_json_that_is_cut_short_or_too_large_fails_with_the_reason(read, tmp_path):
    assert "r.json: not JSON, at line 3" in read(b'{"all": [\n{"f": 1},\n{"f": 2}', file="r.json", key="f")
    with (tmp_path / "r.json").open("wb") as file:
        file.truncate(65 * text.MEGABYTE)
    problems = read_outputs({"f": Output.parse("f", {"file": "r.json", "key": "f"})}, tmp_path).problems
    assert "limit of 64 MB" in problems["f"]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"patern": "x"}, "did you mean 'pattern'"),
        ({"file": "out"}, "either a pattern or a key"),
        ({"pattern": "(a"}, "not a regular expression"),
        ({"pattern": "(a)(b)"}, "expected one group"),
        ({"key": "f", "file": "../shared.json"}, "inside the evaluation's folder"),
        ({"key": "f", "file": "/tmp/shared.json"}, "inside the evaluation's folder"),
    ],
)
def test_a_wrong_description_of_an_output_is_refused(entry, message):
    with pytest.raises(ValueError, match=message):
        Output.parse("f", entry)


def test_all_gives_every_match_or_a_whole_json_list(read):
    assert read(b"r = 1\nr = 2D0, r = \x1b[1m3\x1b[0m", pattern=r"r = (\S+)", all=True) == [1, 2, 3]
    assert read(b"r = 1\nr = NaN\nr = 3", pattern=r"r = (\S+)", all=True) == "match 2: 'NaN' is not a number"
    assert read(b'{"r": [1, 2.5, true]}', key="r", all=True) == [1, 2.5, 1]
    assert read(b'{"r": 1}', key="r", all=True) == "1 is not a list of numbers"
