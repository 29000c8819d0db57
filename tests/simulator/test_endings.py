from pathlib import Path

import pytest

from askde.simulator import Simulator

F = {"f": {"pattern": r"f = (\S+)"}}


def scripts(tmp_path, *scripts, **settings):
    return Simulator(commands=[["sh", "-c", s] for s in scripts], outputs=F, base=tmp_path, **settings)


def test_commands_run_in_turn_in_one_folder_and_share_its_streams(tmp_path):
    outcome = scripts(tmp_path, "echo f = {{x}} > mesh; echo meshed", "cat mesh")({"x": 2})
    assert outcome == 2
    assert Path(outcome.folder, "stdout.txt").read_text() == "meshed\nf = 2\n"


def test_the_first_command_that_fails_ends_the_evaluation_with_its_own_words(tmp_path):
    outcome = scripts(tmp_path, "echo 'Error: harmless' >&2", "echo stuck; exit 3", "touch third")({})
    assert outcome.error == "exit code 3 in command 2 (sh): stuck"
    assert not Path(outcome.folder, "third").exists()


def test_one_timeout_holds_for_all_commands_together(tmp_path):
    outcome = scripts(tmp_path, *["sleep 0.2"] * 5, "echo f = 1", timeout=0.5)({})
    assert outcome.error.startswith("timed out after 0.5 s in command")


def test_a_program_that_an_earlier_command_builds_is_taken_before_an_old_one(tmp_path):
    for name, line in (("source", "echo f = {{x}}"), ("built", "echo f = -1")):
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}")
        (tmp_path / name).chmod(0o755)
    commands = [["cp", "source", "built"], ["./built"]]
    assert Simulator(commands=commands, templates=["source"], outputs=F, base=tmp_path)({"x": 4}) == 4


@pytest.mark.parametrize(
    ("ending", "error"),
    [
        ("exit 1", None),
        ("kill -FPE $$", None),
        ("exit 0", "exit code 0: f = 1"),
        ("exit 8", "exit code 8: f = 1"),
        ("kill -SEGV $$", "killed by SIGSEGV: f = 1"),
        (
            "echo 'step 3: no convergence, sorry' >&2; exit 1",
            "fail_on matched: step 3: no convergence, sorry",
        ),
        (
            r"printf 'no convergence\n     at node 7\nbye'; exit 1",
            "fail_on matched: no convergence at node 7",
        ),
        (r"printf 'no \033[31mconvergence\033[0m'; exit 2", "exit code 2: no convergence"),
    ],
)
def test_exit_codes_and_fail_on_decide_what_is_a_success(shell_simulator, ending, error):
    simulator = shell_simulator(f"echo f = 1; {ending}", exit_codes=[1, "SIGFPE"], fail_on="no convergence")
    assert simulator({}).error == error


@pytest.mark.parametrize(
    ("out", "err", "cause"),
    [
        (
            "",
            "\nProgram received signal SIGFPE: oh.\n\nBacktrace for this error:\n#0 0x7f in ???",
            "Program rec",
        ),
        (
            "",
            "Fortran runtime error: End of file\n\nError termination. Backtrace:\n#0 0x1",
            "Fortran runtime",
        ),
        (
            "",
            "no mesh\nNote: The following floating-point exceptions are signalling: IEEE_DENORMAL",
            "no mesh",
        ),
        (
            "",
            'Traceback (most recent call last):\n  File "a"\n    raise KeyError(1)\nmy.Oops: no',
            "my.Oops: no",
        ),
        ("", "\x1b[1;31merror\x1b[0m: no mesh\nbye", "error: no mesh"),
        ("", "--> FOAM FATAL ERROR:\nno patch inlet\n\nFOAM exiting", "--> FOAM FATAL ERROR: no patch inlet"),
        ("", "a.c:1: error: no x\nmake: *** [all] Error 1", "a.c:1: error: no x"),
        (" *ERROR in e_c3d: bad jacobian\n job finished", "Warning: old", "*ERROR in e_c3d: bad jacobian"),
        (
            " *ERROR in *ELASTIC:\n        7,X\n\n STEP 1\n *ERROR in calinput: at least one fatal",
            "",
            "*ERROR in *ELASTIC: 7,X",
        ),
        (" *ERROR: the thickness\n        is zero", "", "*ERROR: the thickness is zero"),
        ("Error = 1.5e-3\n0 errors\nout of memory", "", "out of memory"),
    ],
)
def test_a_failure_shows_the_line_that_says_why(shell_simulator, out, err, cause):
    outcome = shell_simulator('printf %s "$1"; printf %s "$2" >&2; exit 1', out, err)({})
    assert outcome.error.startswith(f"exit code 1: {cause}")


def test_a_missing_output_comes_with_the_programs_complaint(shell_simulator):
    assert shell_simulator("echo 'Error: no vector' >&2")({}).error.endswith("said: Error: no vector")
