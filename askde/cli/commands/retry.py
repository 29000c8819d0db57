"""`askde retry`."""

import argparse

from askde.cli import exits
from askde.cli.commands import _files
from askde.report import summary
from askde.study import Study
from askde.studyfile.record import find_record


def main(args: argparse.Namespace) -> int:
    record = find_record(args.study, args.db)
    with _files.alone(record), Study.open(record) as study:
        ids = study.retry(args.ids or None)
    if len(ids):
        count = summary.plural(len(ids), "evaluation")
        print(f"{count} pending again, for 'askde run' or 'askde ask --pending'.")
    else:
        print("Nothing changed: there is no failed evaluation to retry.")
    return exits.SUCCESS
