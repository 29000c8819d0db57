from pathlib import Path


def test_check_shows_the_command_the_inputs_and_the_outputs_and_spends_no_budget(askde, simulated):
    code, out, _ = askde("check", "study.toml")
    assert code == 0
    for piece in (
        "sh solve.sh good\n",
        "line 2  echo f = 5.0 g = 1.5D+01\n",
        "f  5.0   minimize\n",
        "g  15.0\n",
    ):
        assert piece in out
    assert not Path("study.db").exists()


def test_a_failed_check_exits_with_1_and_gives_the_reason_and_the_folder(askde, simulated):
    code, out, err = askde("check", "study.toml", "--at", "mode=bad", "--at", "x=2")
    assert (code, err) == (1, "askde: the evaluation failed: exit code 2: no mesh for 2.0\n")
    assert Path(out.partition("Folder: ")[2].strip(), "stderr.txt").read_text() == "no mesh for 2.0\n"


def test_a_point_outside_the_bounds_is_refused(askde, simulated):
    assert "within the bounds [1.0, 9.0], got 10.0" in askde("check", "study.toml", "--at", "x=10").err


def test_a_study_with_no_simulator_passes_check_but_cannot_run(askde, lab):
    assert askde("check", "study.toml").code == 0
    assert "there is no [simulator]" in askde("run", "study.toml").err


def test_what_init_writes_runs_as_it_is_from_another_folder(askde, exported):
    assert askde("init", "my demo").code == 0
    assert askde("check", "my demo/study.toml").code == 0
    askde("run", "my demo/study.toml", "--budget", 6)
    rows = exported("my demo/study.toml")
    assert len(rows) == 6
    assert all(row["mass"] > 0 if row["status"] == "done" else "buckles" in row["error"] for row in rows)


def test_init_overwrites_nothing(askde):
    Path("beam.py").write_text("mine")
    assert askde("init").code == 1
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]
