"""`askde revise`."""

import argparse
from contextlib import nullcontext

from askde import studyfile
from askde.cli import exits
from askde.cli.commands import _files
from askde.report import summary
from askde.studyfile.record import find_record, open_record
from askde.studyfile.revision import revise


def main(args: argparse.Namespace) -> int:
    file = studyfile.load(args.study, args.db)
    record = find_record(args.study, args.db)
    with nullcontext() if args.dry_run else _files.alone(record):
        revision = revise(file, dry_run=args.dry_run)
    print(revision)
    if revision.made:
        revised = open_record(record)
        print(f"Revised {record}: {summary.progress(revised)}")
        if revised.done:
            print("To go on, raise the budget or move the target.")
    elif revision.changes:
        print("This was a dry run; the record is as it was.")
    return exits.SUCCESS
