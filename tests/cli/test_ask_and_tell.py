import csv
import io
import json
from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("lab")

HEADER = ["id", "Temp °C", "stages", "solvent", "yield", "cost"]
RESULTS = [["0.5", "1234.5"], ["12.25", "980"], ["failed", ""], ["", ""], ["-1.234", "2500000"]]
EXPECTED = [
    (None, "done", 0.001, 12),
    (0, "done", 0.5, 1234.5),
    (1, "done", 12.25, 980),
    (2, "failed", None, None),
    (3, "pending", None, None),
    (4, "done", -1.234, 2500000),
]


@pytest.fixture
def filled(askde):
    """What `ask` wrote, with results filled in and one row added."""
    _, *rows = csv.reader(io.StringIO(askde("ask", "study.toml", "-n", 5).out))
    rows = [row[:4] + results for row, results in zip(rows, RESULTS, strict=True)]
    return [HEADER, *rows, ["", "1250.5", "2", "éther, dry", "0.001", "12"]]


@pytest.fixture
def tell(askde):
    def tell(content, *options):
        Path("results.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return askde("tell", "study.toml", "results.csv", *options)

    return tell


def as_text(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def results_of(rows):
    return [(row["id"], row["status"], row["yield"], row["cost"]) for row in rows]


def in_column(rows, column, change):
    return [HEADER, *([*r[:column], r[column] and change(r[column]), *r[column + 1 :]] for r in rows[1:])]


def with_commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


def as_objects(rows):
    return [{name: cell or None for name, cell in zip(HEADER, row, strict=True)} for row in rows[1:]]


SAVED = {
    "clean": as_text,
    "byte-order mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda rows: as_text(rows, delimiter="\t").encode("utf-16"),
    "Windows-1252": lambda rows: as_text(rows).encode("cp1252"),
    "Mac line ends": lambda rows: as_text(rows, lineterminator="\r"),
    "decomposed accents": lambda rows: as_text(rows).replace("é", "e\u0301"),
    "semicolons with decimal commas": lambda rows: as_text(with_commas(rows), delimiter=";"),
    "tabs with decimal commas": lambda rows: as_text(with_commas(rows), delimiter="\t"),
    "quoted decimal commas": lambda rows: as_text(with_commas(rows)),
    "semicolons with points": lambda rows: "sep=;\n" + as_text(rows, delimiter=";"),
    "other headers": lambda rows: as_text(
        [["ID", " TEMP  °c", "Stages", "solvent ", "Yield", " COST "], *rows[1:]]
    ),
    "a title": lambda rows: as_text([["Yield", "", ""], ["Week 3; by hand"], [], *rows]),
    "empty rows": lambda rows: as_text([rows[0], [], *rows[1:3], [""] * 6, *rows[3:], [" "]]),
    "extra and reordered columns": lambda rows: as_text([["a\nnote", *row[::-1], ""] for row in rows]),
    "ids as floats": lambda rows: as_text(in_column(rows, 0, lambda cell: f"{cell}.0")),
    "thousands marks": lambda rows: as_text(in_column(rows, 5, lambda cell: f"{float(cell):,.1f}")),
    "variables as displayed": lambda rows: as_text(
        in_column(rows, 1, lambda cell: f"{float(cell):.2E}")
    ).replace("1.25E+03", "1250.5"),
    "no guard before a formula": lambda rows: as_text(rows).replace("'=", "="),
    "files joined end to end": lambda rows: as_text([*rows[:3], HEADER, *rows[3:]]),
    "nan": lambda rows: as_text(rows).replace("failed", "NaN"),
    "JSON": lambda rows: json.dumps(as_objects(rows), indent=2).encode("utf-16"),
    "JSON Lines": lambda rows: "\n".join(map(json.dumps, as_objects(rows))),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_a_file_as_people_save_it_gives_the_clean_files_result(filled, tell, exported, save):
    assert tell(save(filled)).out.startswith(
        "4 rows told, 1 row added as a warm start, 1 row not yet evaluated."
    )
    rows = exported()
    assert results_of(rows) == EXPECTED
    assert (rows[0]["Temp °C"], rows[0]["stages"], rows[0]["solvent"]) == (1250.5, 2, "éther, dry")


def test_telling_the_same_file_twice_changes_nothing_and_says_so(filled, tell, exported):
    filled.append(filled[-1])  # measured twice
    tell(as_text(filled))
    before = exported()
    code, out, _ = tell(as_text(filled))
    assert (code, exported(), len(before)) == (0, before, 7)
    assert out.startswith("Nothing changed: 6 rows already in the study, 1 row not yet evaluated.")


def test_a_file_can_be_told_as_it_fills_up(filled, tell, exported):
    filled[4][4] = "3.14159265358979"
    assert "a constrained output is empty: line 5" in tell(as_text(filled)).out
    filled[4][5] = "1500"
    assert tell(as_text(filled)).out.startswith("1 row told, 5 rows already")
    filled[4][4] = "3.141592654"  # saved again by a spreadsheet
    assert tell(as_text(filled)).out.startswith("Nothing changed")
    assert (exported()[4]["yield"], exported()[4]["feasible"]) == (3.14159265358979, True)


def test_the_best_is_the_largest_feasible_result(askde, filled, tell):
    filled[5][4] = "99"  # it costs too much
    assert "Best: evaluation 1, with yield = 12.25." in tell(as_text(filled)).out


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("77,,,,1,1", "unknown id '77'; expected one that was handed out, from 0 to 4"),
        ("3.5,,,,1,1", "unknown id '3.5'"),
        ("3;1;1", "unknown id '3;1;1'"),
        ("3,,,,#DIV/0!,1", "yield is '#DIV/0!'; expected a number, 'nan' or 'failed'"),
        ("3,,,,12%,1", "yield is '12%'"),
        ("3,,,,1,5,1", "7 cells under 6 headers; a decimal comma needs quotes"),
        ('3,,,,"1,234",1', "yield is '1,234', which may be 1.234 or 1234; give --decimal"),
        ('3,,,,"1,1\n4,,,,1,1', "a quotation mark is out of place or not closed"),
        ("3,21.5,,,1,1", "id 3 was handed out with Temp °C = "),
        ("1,,,,12.5,980", "id 1 has another result on line 3"),
        (",5000,2,water,1,1", "Temp °C is 5000; expected a number from 20 to 2000"),
        (",50,2.5,water,1,1", "stages is 2.5; expected a whole number"),
        (",50,2,watr,1,1", "solvent is 'watr', not one of its choices; did you mean 'water'?"),
        (",50,,water,1,1", "a result needs an id, or else every variable; it has no id and no stages"),
    ],
)
def test_one_bad_row_means_that_no_row_is_taken(filled, tell, exported, row, message):
    before = exported()
    code, _, err = tell(as_text(filled) + "\n" + row)
    assert code == 1
    assert err.startswith(f"askde: results.csv: line 9: {message}")
    assert err.splitlines()[1:] == ["No row was taken."]
    assert exported() == before


@pytest.mark.parametrize("changed", ["12.3,980", "12,980", "12.25,990", "failed,"])
def test_a_result_that_was_told_cannot_be_changed(filled, tell, changed):
    tell(as_text(filled))
    assert "line 2: id 1 was already told as" in tell(f"id,yield,cost\n1,{changed}").err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,yeild,cost\n0,1,1", "line 1: there is no column 'yield'; the nearest is 'yeild'"),
        ("id,yield,Yield,cost\n0,1,2,1", "two columns are named 'yield'"),
        ("id;yield;cost\n0;1;1.234", "cost is '1.234', which may be 1.234 or 1234"),
        (
            '[\n{"id": 0, "yield": 1, "cost": 1},\n{"id": 1, "yield": [], "cost": 1}\n]',
            "line 3: yield is '[]'",
        ),
        ('[\n{"id": 0, "yield": 1, "cost": 1},\n{"id": 1, "yi', "line 3: the JSON does not end with ']'"),
        ("[" * 100_000 + "]", "nested too deeply"),
        (b"PK\x03\x04", "this is a workbook; save it as CSV"),
        ("", "the file is empty"),
        ("id,yield,cost\n" + "0,1,1\n" * 200_001, "the limit of 200,000 rows"),
    ],
    ids=range(9),
)
def test_a_file_that_cannot_be_understood_is_refused_with_the_cause(filled, tell, content, message):
    code, _, err = tell(content)
    assert code == 1
    assert message in err


@pytest.mark.parametrize(("mark", "cost"), [("point", 1.234), ("comma", 1234)])
def test_an_option_settles_the_decimal_mark(filled, tell, exported, mark, cost):
    tell("id;yield;cost\n0;1;1.234", "--decimal", mark)
    assert exported()[0]["cost"] == cost


def test_a_file_past_the_size_limit_is_refused_and_leaves_no_record(askde):
    with Path("huge.csv").open("wb") as file:
        file.truncate(10**10)
    assert "limit of 100 MB" in askde("tell", "study.toml", "huge.csv").err
    assert not Path("study.db").exists()


@pytest.mark.parametrize("name", ["all.csv", "all.json"])
def test_an_export_is_nothing_new_to_its_study_and_a_warm_start_for_another(
    askde, filled, tell, exported, name
):
    tell(as_text(filled))
    askde("export", "study.toml", "-o", name)
    assert askde("tell", "study.toml", name).out.startswith("Nothing changed")
    assert askde("tell", "study.toml", name, "--db", "new.db", "--ignore-ids").code == 0
    assert [row["yield"] for row in exported("new.db") if row["status"] == "done"] == [
        0.001,
        0.5,
        12.25,
        -1.234,
    ]
    assert askde("status", "new.db").out.startswith("0 of 12 evaluations")


def test_ask_hands_out_each_candidate_once_and_exits_with_3_past_the_budget(askde):
    assert askde("ask", "study.toml", "-n", 10, "-o", "first.json").code == 0
    code, out, err = askde("ask", "study.toml", "-n", 10, "--format", "json")
    asked = json.loads(Path("first.json").read_text()) + json.loads(out)
    assert (code, err) == (0, "Wrote 2 candidates (all that was left); 12 pending.\n")
    assert [row["id"] for row in asked] == list(range(12))
    assert askde("ask", "study.toml")[:2] == (3, "")
    assert json.loads(askde("ask", "study.toml", "--pending", "--format", "json").out) == asked


@pytest.mark.parametrize("target", ["kept.csv", "study.toml", "no/folder.csv"])
def test_ask_overwrites_nothing_and_then_spends_nothing(askde, target):
    Path("kept.csv").write_text("results")
    assert askde("ask", "study.toml", "-o", target).code == 1
    assert Path("kept.csv").read_text() == "results"
    assert not Path("study.db").exists()


def test_export_does_not_overwrite_the_record(askde, filled, exported):
    assert askde("export", "study.toml", "-o", "study.db").code == 1
    assert len(exported()) == 5


@pytest.mark.parametrize("command", ["export", "report"])
@pytest.mark.parametrize(
    "section", ['[simulator]\ntemplates = ["in.csv"]', '[data]\ny = { file = "./in.csv", column = 1 }']
)
def test_no_command_writes_over_a_file_that_the_study_reads(askde, filled, command, section):
    Path("in.csv").write_text("1\n")
    Path("study.toml").write_text(f"{Path('study.toml').read_text('utf-8')}\n{section}", "utf-8")
    assert "is a study's own file" in askde(command, "study.toml", "-o", "in.csv").err
    assert Path("in.csv").read_text() == "1\n"


def test_names_choices_and_errors_are_no_formulas_and_tell_still_reads_them(askde, tell, exported):
    choices = ["=1+1", "'=1+1", "+a", "-a", "@a", " =b", "a;=b", 'q"\n=c', "007", "-2.5e", -2.5, True]
    variables = f'[variables]\n"=name" = {{ choices = {json.dumps(choices)} }}\n'
    Path("study.toml").write_text(f'{variables}[study]\nbudget = 12\n[objective]\nminimize = "error"')
    header, *rows = csv.reader(io.StringIO(askde("ask", "study.toml", "-n", 12).out))
    rows = [[*row[:2], "failed" if i else "-1", "=cmd()" if i else ""] for i, row in enumerate(rows)]
    assert tell(as_text([[*header, "askde_error"], *rows])).out.startswith("12 rows told.")
    assert sorted(str(row["=name"]) for row in exported()) == sorted(map(str, choices))
    assert exported()[1]["askde_error"] == "=cmd()"
    text = askde("export", "study.toml").out
    cells = {cell for row in csv.reader(io.StringIO(text)) for cell in row}
    assert {cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))} == {"-1.0", "-2.5"}
    assert '"a;=b"' in text


def test_a_mistyped_result_is_corrected_by_its_id_or_by_its_point(filled, tell, exported):
    tell(as_text(filled))
    filled[2][4], filled[3][4:], filled[-1][4] = "0.25", ["0.4", "7"], "0.01"
    assert "give --correct" in tell(as_text(filled)).err
    assert tell(as_text(filled), "--correct").out.startswith("3 rows corrected, 2 rows already in the study")
    changed = [(None, "done", 0.01, 12), EXPECTED[1], (1, "done", 0.25, 980), (2, "done", 0.4, 7)]
    assert results_of(exported()) == [*changed, *EXPECTED[4:]]
    assert "Best: evaluation 0, with yield = 0.5." in tell(as_text(filled), "--correct").out


def test_a_forgotten_result_stays_aside_until_its_row_says_something_else(askde, filled, tell, exported):
    tell(as_text(filled))
    askde("forget", "study.toml", 1)
    assert "Best: evaluation 0" in tell(as_text(filled)).out
    assert [row["id"] for row in exported() if row["aside"] == "forgotten"] == [1]
    assert "Best: evaluation 1, with yield = 1.225." in tell("id,yield,cost\n1,1.225,980").out


def test_a_legacy_encoding_is_taken_by_name_and_a_guess_is_not_silent(askde, tell, exported):
    askde("ask", "study.toml", "-n", 2)
    content = "id,yield,cost,error\n{},failed,,нет связи"
    assert tell(content.format(0).encode("cp1251"), "--encoding", "cp1251").err == ""
    assert exported()[0]["error"] == "нет связи"
    assert "Windows-1252 was a guess" in tell(content.format(1).encode("cp1251")).err
    tell(content.format(1).encode("cp1251"), "--encoding", "cp1251", "--correct")
    assert exported()[1]["error"] == "нет связи"


def test_several_objectives_are_asked_told_and_marked_on_the_front(askde, edit, tell, exported):
    edit('variant = "de"', 'variant = "gde3"')
    edit("[objective]", '[objective]\nminimize = "cost / stages"')
    header, *rows = csv.reader(io.StringIO(askde("ask", "study.toml", "-n", 5).out))
    stages = [int(row[header.index("stages")]) for row in rows]
    results = [(1, 10), (3, 30), (2, 40), (9, 2000)]
    lines = [f"{i},{gain},{each * stages[i]}" for i, (gain, each) in enumerate(results)]
    assert "Front: 2 results." in tell("\n".join(["id,yield,cost", *lines, "4,failed,"])).out
    assert [row["front"] for row in exported()] == [True, True, False, False, False]
    assert [row["id"] for row in json.loads(askde("status", "study.toml", "--json").out)["front"]] == [0, 1]
    assert tell(askde("export", "study.toml").out).out.startswith("Nothing changed: 5 rows already")


def test_a_mistyped_replicate_is_corrected_or_forgotten_and_not_added_again(askde, edit, tell, exported):
    edit("[objective]", "[objective]\nnoisy = true")
    askde("ask", "study.toml", "-n", 1)
    tell("id,yield,cost\n0,5,1\n0,65,1\n0,7,1")
    mended = tell("id,yield,cost\n0,7,1\n0,6.5,1\n0,5,1", "--correct")
    assert mended.out.startswith("1 row corrected, 2 rows already")
    assert [(row["added_id"], row["yield"]) for row in exported()] == [(-2, 6.5), (-3, 7), (None, 5)]
    assert "any of the added results -2, -3;" in tell("id,yield,cost\n0,5,1\n0,8,1", "--correct").err
    assert tell("id,yield,cost\n-3,8,1", "--correct").out.startswith("1 row corrected.")
    askde("forget", "study.toml", -2)
    assert [row["yield"] for row in exported() if not row["aside"]] == [8, 5]


def test_with_noise_more_rows_for_one_id_are_replicates_and_are_taken_once(askde, edit, tell, exported):
    edit("[objective]", "[objective]\nnoisy = true")
    askde("ask", "study.toml", "-n", 2)
    table = "id,yield,cost\n0,5,1\n0,5,1\n0,6.5,1\n1,1,1"
    assert tell(table).out.startswith("2 rows told, 2 rows added as a replicate.")
    assert tell(table).out.startswith("Nothing changed: 4 rows already")
    assert tell(table + "\n0,4,1").out.startswith("1 row added as a replicate, 4 rows already")
    points = [row["Temp °C"] for row in exported()]
    assert points.count(points[0]) == 4
    best = json.loads(askde("status", "study.toml", "--json").out)["best"]
    assert 0 < best["value_error"] < 3
    assert best["value"] < 6  # not the luckiest draw
    assert " ± " in askde("status", "study.toml").out.partition("standard error:")[2]


def test_stepped_values_are_written_as_typed_and_others_are_refused(askde, edit, tell):
    edit("low = 20, high = 2000", "low = 0.1, high = 0.9, step = 0.1")
    _, *rows = csv.reader(io.StringIO(askde("ask", "study.toml", "-n", 12).out))
    assert {row[1] for row in rows} <= {f"0.{digit}" for digit in range(1, 10)}
    assert "in steps of 0.1" in tell(as_text([HEADER, ["", "0.35", "1", "water", "1", "1"]])).err
    assert tell(as_text([HEADER, ["", "0.3", "1", "water", "1", "1"]])).code == 0


def test_a_fit_is_told_as_lists_and_status_gives_its_parameters_with_errors(askde, tell):
    Path("seen.csv").write_text("y\n1.1\n1.9\n3.2\n3.8\n")
    Path("study.toml").write_text(
        '[variables]\na = { low = 0, high = 3 }\nhalf = "a / 2"\n[outputs]\nmodel = { all = true }\n'
        '[data]\nseen = { file = "seen.csv", column = "y" }\n[objective]\nfit = "model - seen"'
    )
    for _ in range(8):
        (row,) = json.loads(askde("ask", "study.toml", "--format", "json").out)
        assert row["half"] == row["a"] / 2
        table = json.dumps([row | {"model": [row["a"] * t for t in (1, 2, 3, 4)]}])
        assert tell(table).out.startswith("1 row told")
    assert tell(table).out.startswith("Nothing changed")
    assert "a  0.990 ± 0.033" in askde("status", "study.toml").out  # 29.7 / 30, and sqrt(0.097 / 3 / 30)
    assert "expected a list such as" in tell(f"id,model\n{row['id']},2.5").err


def test_a_warm_start_that_breaks_a_rule_is_refused_by_its_line(askde, edit, tell):
    edit("seed = 1", 'seed = 1\nrequire = ["stages <= 3"]')
    err = tell(as_text([HEADER, ["", "50", "4", "water", "1", "1"]])).err
    assert ("line 2" in err, "stages <= 3" in err, Path("study.db").exists()) == (True, True, False)
