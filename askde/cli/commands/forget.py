"""`askde forget`."""

import argparse

from askde.cli import exits
from askde.cli.commands import _files
from askde.report import summary
from askde.study import Study
from askde.studyfile.record import find_record, open_record


def main(args: argparse.Namespace) -> int:
    record = find_record(args.study, args.db)
    with _files.alone(record), Study.open(record) as study:
        ids = study.forget(args.ids)
    print(f"{summary.plural(len(ids), 'evaluation')} set aside." if len(ids) else "Already set aside.")
    print(summary.progress(open_record(record)))
    return exits.SUCCESS
