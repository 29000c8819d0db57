import json
import os
import select
import signal
from contextlib import suppress
from pathlib import Path

import pytest


def folders():
    return {str(path.absolute()) for path in Path("study.runs").glob("[0-9]*")}


def test_a_run_records_every_output_ends_with_the_best_and_goes_on_with_more_budget(
    askde, simulated, exported
):
    code, out, err = askde("run", "study.toml")
    rows = exported()
    best = min((row for row in rows if row["mode"] == "good"), key=lambda row: row["x"])
    assert (code, len(rows)) == (0, 12)
    for row in rows:
        assert (row["f"], row["g"]) == ((row["x"], 15) if row["mode"] == "good" else (None, None))
    for piece in (f"x     {best['x']!r}\n", f"f  {best['x']!r}", "exit code 2: no mesh for #\n", "Folder: "):
        assert piece in out
    assert folders() == {row["folder"] for row in rows}
    assert "12/12 evaluations, best" in err
    assert "\r" not in err

    assert askde("run", "study.toml")[:2] == (0, out)
    assert exported() == rows
    assert askde("run", "study.toml", "--budget", 15).code == 0
    assert (exported()[:12], len(exported())) == (rows, 15)


def test_a_run_with_nothing_feasible_says_so_and_exits_with_3(askde, simulated, edit):
    edit('minimize = "f"', 'maximize = "f"\nconstraints = { g = { min = 20, max = 30 } }')
    code, out, _ = askde("run", "study.toml", "--workers", 1)
    assert code == 3
    assert "Nothing is feasible" in out
    assert "min 20, max 30: NOT met" in out


def test_a_simulator_that_never_works_stops_the_run_before_the_budget_is_spent(
    askde, simulated, edit, exported
):
    edit("echo f", "echo h", "solve.sh")
    code, _, err = askde("run", "study.toml", "--budget", 1000, "--quiet")
    assert (code, len(err.splitlines())) == (1, 2)
    assert "The first 10 evaluations all failed" in err
    assert len(exported()) < 30


@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_stopped_run_leaves_no_simulator_and_resumes(
    askde, simulated, edit, exported, start_run, number, code
):
    # The sixth evaluation hangs with a pipe open. The pipe ends when its last holder does.
    os.mkfifo("pipe")
    pipe = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    hang = "echo >>../../count; [ $(wc -l <../../count) -gt 5 ] && "
    hang += "{ exec 3>../../pipe; sleep 600 & echo >&3; wait; }\n"
    edit('[ "$1"', hang + '[ "$1"', "solve.sh")
    edit("[simulator]", '[simulator]\nkeep = "failed-and-best"')
    run = start_run(lambda study: select.select([pipe], [], [], 0)[0], "--workers", "1")
    assert os.read(pipe, 1) == b"\n"

    status, before = json.loads(askde("status", "study.toml", "--json").out), exported()
    assert (status["told"], status["pending"], status["done"]) == (5, 1, False)
    assert "another 'askde run' is working" in askde("run", "study.toml").err

    run.send_signal(number)
    err = run.communicate()[1]
    assert run.returncode == code
    assert "Traceback" not in err
    assert ("Run the same command to go on" in err) == (number != signal.SIGKILL)
    assert select.select([pipe], [], [], 60)[0] and os.read(pipe, 1) == b""
    os.close(pipe)

    edit(hang, "", "solve.sh")
    assert askde("run", "study.toml", "--workers", 1).code == 0
    after, best = exported(), json.loads(askde("status", "study.toml", "--json").out)["best"]
    assert (after[:5], after[5]["x"], len(after)) == (before[:5], before[5]["x"], 12)
    assert folders() == {best["folder"], *(row["folder"] for row in after if row["status"] == "failed")}


def test_a_terminal_shows_a_bar_with_the_best_the_failures_and_the_time_left(simulated, start_run):
    termios = pytest.importorskip("termios")
    terminal, device = os.openpty()
    termios.tcsetwinsize(device, (24, 100))
    start_run(lambda study: True, stderr=device)
    os.close(device)
    shown = b""
    with suppress(OSError), open(terminal, "rb", buffering=0) as screen:
        while chunk := screen.read(4096):
            shown += chunk
    for piece in (b"\r100%|", b"12/12 evaluations, best ", b" failed, ", b" left"):
        assert piece in shown


def test_an_outage_stops_the_run_with_its_cause_and_costs_no_budget(askde, simulated, edit, exported):
    outage = "echo >>../../count; [ $(wc -l <../../count) -le 8 ] || [ -e ../../up ] || "
    outage += '{ echo "no licence" >&2; exit 1; }\n'
    edit('[ "$1"', outage + '[ "$1"', "solve.sh")
    code, _, err = askde("run", "study.toml", "--budget", 60, "-q")
    assert (code, "no licence" in err) == (1, True)
    Path("up").touch()
    assert askde("run", "study.toml", "--budget", 30, "-q").code == 0
    assert not [row for row in exported() if "licence" in (row["error"] or "")]


def test_a_run_stopped_by_time_or_patience_says_so(askde, simulated, edit):
    edit('variant = "de"\npop_size = 6', "")
    edit('"good", "bad"', '"good"')
    edit("budget = 12", "time = 0.3")
    code, out, _ = askde("run", "study.toml", "-q")
    assert out.endswith("The time is up. Run the same command to go on.\n")
    edit("time = 0.3", "patience = 8")
    code, out, _ = askde("run", "study.toml", "-q")
    assert (code, "Patience ran out" in out) == (0, True)


def test_the_report_is_kept_fresh_during_a_run(simulated, edit, start_run):
    edit('[ "$1"', 'echo >>../../count; [ $(wc -l <../../count) -gt 3 ] && sleep 600\n[ "$1"', "solve.sh")
    page = Path("live.html")
    run = start_run(
        lambda _: page.exists() and "<b>3</b>evaluations" in page.read_text(),
        "--workers",
        "1",
        "--report",
        page,
    )
    assert 'http-equiv="refresh"' in page.read_text()
    run.terminate()
    run.communicate()
    assert 'http-equiv="refresh"' not in page.read_text()
