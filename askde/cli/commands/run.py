"""`askde run`."""

import argparse
import logging
import sys

from askde import studyfile
from askde.cli import exits
from askde.cli.commands import _files
from askde.evaluation import EvaluationError, minimize
from askde.report import summary
from askde.studyfile.record import read_record


def main(args: argparse.Namespace) -> int:
    file = studyfile.load(args.study, args.db, budget=args.budget, workers=args.workers)
    simulator = file.simulator()
    if file.budget is None and file.target is None:
        raise ValueError(f"{file.path}: [study] needs a budget or a target, or the run would never end")
    logging.getLogger("askde.evaluation").setLevel(logging.ERROR)  # its advice is for Python callers
    with _files.alone(file.db), file.open_study() as study:
        identity = str(study.metadata.get(studyfile.IDENTITY_NOTE, ""))
        simulator.folders.owner = identity if identity.isalnum() else None  # it becomes part of a path
        told_before, code, last_words = study.result.nfev, exits.SUCCESS, ""
        if told_before and not study.done and not args.quiet:
            print(f"Resuming {file.db} after {summary.plural(told_before, 'evaluation')}.", file=sys.stderr)
        try:
            minimize(
                simulator,
                file.variables,
                file.variant,
                maximize=file.objective.maximize,
                asynchronous=True,
                n_jobs=file.workers,
                retries=file.retries,
                progress=not args.quiet,
                study=study,
            )
        except (KeyboardInterrupt, SystemExit) as stop:
            code = int(stop.code or 0) if isinstance(stop, SystemExit) else exits.INTERRUPTED
            last_words = f"stopped; every finished result is in {file.db}. Run the same command to go on."
        except EvaluationError as error:
            lines = str(error).splitlines()
            code, last_words = exits.FAILURE, f"{lines[0]} {lines[-1]}\nLook into it with 'askde check'."
        record = read_record(study)
        simulator.folders.tidy(record.best.folder if record.best else None)

    print(summary.describe(record), flush=True)
    if code:
        print(f"askde: {last_words}", file=sys.stderr)
        return code
    if record.counts["told"] == told_before and not args.quiet:
        print("Nothing was left to do. To go on, raise the budget, or move the target.", file=sys.stderr)
    if record.best is None:
        raise ValueError("every evaluation failed; look into it with 'askde check'")
    return exits.SUCCESS if record.best.feasible else exits.NOTHING
