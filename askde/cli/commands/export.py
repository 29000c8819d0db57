"""`askde export`."""

import argparse

from askde.cli import exits
from askde.cli.commands import _files
from askde.report import summary
from askde.studyfile.record import open_record
from askde.studyfile.tables import exports


def main(args: argparse.Namespace) -> int:
    path, record = _files.destination(args), open_record(args.study, args.db)
    _files.write_table(path, args.format, *exports.evaluations(record))
    if path:
        print(f"Wrote {summary.plural(len(record.evaluations), 'row')} to {path}.")
    return exits.SUCCESS
