"""`askde ask`."""

import argparse
import sys

from askde import checks, studyfile
from askde.cli import exits
from askde.cli.commands import _files
from askde.report import summary
from askde.studyfile.record import message_of
from askde.studyfile.tables import exports

MOST_CANDIDATES = 100_000


def main(args: argparse.Namespace) -> int:
    file = studyfile.load(args.study, args.db)
    n = file.workers if args.n is None else checks.count("-n", args.n)
    if n > MOST_CANDIDATES:
        raise checks.bad_input("-n", f"at most {MOST_CANDIDATES:,}", n)
    path = _files.destination(args)
    if path and path.is_file() and path.stat().st_size:
        raise ValueError(f"{path} exists, and may hold results; write to another file, or remove it")
    with file.open_study() as study:
        batch = study.pending if args.pending else study.ask(0 if study.done else n)
        out = len(study.pending)
        if not batch:
            why = "Tell those, or raise the budget."
            if study.done or args.pending:
                why = message_of(study.result)
            print(f"askde: no candidate to write; {out:,} pending. {why}", file=sys.stderr)
            return exits.NOTHING
    try:
        _files.write_table(path, args.format, *exports.candidates(batch, file))
    except OSError:
        print("askde: the candidates are recorded; 'askde ask --pending' writes them again", file=sys.stderr)
        raise
    short = " (all that was left)" if len(batch) < n and not args.pending else ""
    written = f"Wrote {summary.plural(len(batch), 'candidate')}{short}{f' to {path}' if path else ''}"
    print(f"{written}; {out:,} pending.", file=sys.stderr)
    return exits.SUCCESS
