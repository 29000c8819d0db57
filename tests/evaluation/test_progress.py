import io
import re

import pytest

from askde import minimize

BOX = [(1, 5)] * 2


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_nothing_is_printed_off_a_terminal(capfd):
    minimize(sum, BOX, budget=20)
    assert capfd.readouterr() == ("", "")


def test_plain_lines_give_the_best_the_failures_and_the_time_left(capsys):
    values = iter([None, *[(7, [1])] * 199])
    minimize(lambda x: next(values), BOX, "de", budget=200, progress=True)
    first, *_, last = lines = capsys.readouterr().err.rstrip("\n").split("\n")
    assert re.fullmatch(r"1/200 evaluations, 1 failed, [\d:]+ left", first)
    assert re.fullmatch(r"200/200 evaluations, best 7 \(infeasible\), 1 failed, [\d:]+ elapsed", last)
    assert len(lines) < 50


def test_a_resumed_run_counts_on(capsys, tmp_path):
    minimize(sum, BOX, "de", budget=5, study=tmp_path / "run.db")
    minimize(sum, BOX, "de", budget=9, study=tmp_path / "run.db", progress=True)
    assert capsys.readouterr().err.startswith("6/9 evaluations, best ")


@pytest.mark.parametrize(("progress", "shown"), [(None, True), (False, False)])
def test_a_terminal_gets_a_bar_unless_it_is_turned_off(progress, shown, monkeypatch):
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    minimize(lambda x: 2.5, BOX, budget=20, progress=progress)
    assert bool(re.search(r"\r100%\|.*20/20 evaluations, best 2.5, 0 failed", terminal.getvalue())) == shown
    assert bool(terminal.getvalue()) == shown
