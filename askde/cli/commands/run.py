"""`askde run`."""

import argparse
import logging
import sys
import warnings
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path

from askde import studyfile
from askde.cli import exits
from askde.cli.commands import _files
from askde.evaluation import EvaluationError, minimize
from askde.report import summary
from askde.report.live import kept_fresh
from askde.simulator import Simulator
from askde.study import Study
from askde.studyfile.record import message_of, read_record
from askde.studyfile.tables.writing import checked_destination


def main(args: argparse.Namespace) -> int:
    file = studyfile.load(args.study, args.db, budget=args.budget, workers=args.workers, time=args.time)
    simulator = file.simulator()
    fingerprint = simulator.fingerprint()
    patience = file.patience or getattr(file.variant, "patience", None)  # a variant may have its own
    if all(limit is None for limit in (file.budget, file.target, file.time, patience)):
        ends = "a budget or a target, or else time or patience"
        raise ValueError(f"{file.path}: [study] needs {ends}, or the run would never end")
    report: AbstractContextManager[None] = nullcontext()
    if args.report is not None:
        page = checked_destination(Path(args.report or file.db.with_suffix(".html")), args.study)
        report = kept_fresh(file.db, page)
    say = (lambda _: None) if args.quiet else partial(print, file=sys.stderr)

    with _files.alone(file.db), file.open_study() as study, report:
        _warn_of_drift(study, fingerprint)
        identity = str(study.metadata.get(studyfile.IDENTITY_NOTE, ""))
        simulator.folders.owner = identity if identity.isalnum() else None  # it becomes part of a path
        before = study.result
        for note in file.notes:
            say(note)
        if before.nfev and not study.done:
            say(f"Resuming {file.db} after {summary.plural(before.nfev, 'evaluation')}.")
        code, last_words = _run(file, simulator, study, args.quiet)
        record = read_record(study)
        answers = [record.best, *(record.results[row] for row in record.front_rows)]
        simulator.folders.tidy([row.folder for row in answers if row and row.folder])

    print(summary.describe(record), flush=True)
    if args.report is not None:
        say(f"Wrote {page}.")
    if code:
        print(f"askde: {last_words}", file=sys.stderr)
        return code
    if not record.done:
        print(f"{last_words} Run the same command to go on.")
    elif before.x is not None and record.counts["told"] == before.nfev:
        say("Nothing was left to do. To go on, raise the budget or the patience, or move the target.")
    if record.best is None:
        raise ValueError("every evaluation failed; look into it with 'askde check'")
    return exits.SUCCESS if record.best.feasible else exits.NOTHING


def _run(file: studyfile.StudyFile, simulator: Simulator, study: Study, quiet: bool) -> tuple[int, str]:
    """An exit code, and why the run ended."""
    log = logging.getLogger("askde.evaluation")
    log.disabled = True  # its advice is for Python callers
    try:
        result = minimize(
            simulator,
            file.variables,
            file.variant,
            maximize=file.objective.maximize,
            asynchronous=True,
            n_jobs=file.workers,
            retries=file.retries,
            max_time=file.time,
            progress=not quiet,
            study=study,
        )
    except (KeyboardInterrupt, SystemExit) as stop:
        code = int(stop.code or 0) if isinstance(stop, SystemExit) else exits.INTERRUPTED
        return code, f"stopped; every finished result is in {file.db}. Run the same command to go on."
    except EvaluationError as error:
        advice = "Look into it with 'askde check'. Once it is mended, the same command goes on."
        return exits.FAILURE, f"{error.summary} {summary.telling_line(error.cause)}\n{advice}"
    finally:
        log.disabled = False
    return exits.SUCCESS, message_of(result)


def _warn_of_drift(study: Study, fingerprint: dict[str, str]) -> None:
    """With no result to mix new ones with, a change is simply the user mending the simulator."""
    if not study.fingerprint or study.result.x is None:
        study.fingerprint = fingerprint
    elif changed := study.drift(fingerprint):
        warnings.warn(
            f"changed since the recorded results were made: {', '.join(changed)}. New results will be "
            "mixed with those. If they still hold, 'askde revise' accepts the change; if not, start anew "
            "with --db.",
            stacklevel=1,
        )
