"""`askde export`."""

import argparse

from askde.cli import exits
from askde.cli.commands import _files
from askde.report import summary
from askde.studyfile.tables import exports


def main(args: argparse.Namespace) -> int:
    db, path = _files.find_record(args), _files.destination(args)
    record = _files.load_record(db)
    _files.write_table(path, args.format, *exports.evaluations(record))
    if path:
        print(f"Wrote {summary.plural(len(record.evaluations), 'row')} to {path}.")
    return exits.SUCCESS
