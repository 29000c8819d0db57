"""`askde forget`."""

import argparse

from askde.cli import exits
from askde.cli.commands import _files
from askde.report import summary
from askde.study import Study


def main(args: argparse.Namespace) -> int:
    record = _files.find_record(args)
    with _files.alone(record), Study.open(record) as study:
        ids = study.forget(args.ids)
    print(f"{summary.plural(len(ids), 'evaluation')} set aside." if len(ids) else "Already set aside.")
    print(summary.progress(_files.load_record(record)))
    return exits.SUCCESS
