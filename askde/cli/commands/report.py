"""`askde report`."""

import argparse

from askde.cli import exits
from askde.cli.commands import _files
from askde.report.page import render
from askde.studyfile.record import find_record, open_record


def main(args: argparse.Namespace) -> int:
    path = _files.destination(args, find_record(args.study, args.db).with_suffix(".html"))
    _files.write(path, render(open_record(args.study, args.db)))
    if path:
        print(f"Wrote {path}.")
    return exits.SUCCESS
