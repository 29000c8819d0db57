"""`askde report`."""

import argparse

from askde.cli import exits
from askde.cli.commands import _files
from askde.report import render


def main(args: argparse.Namespace) -> int:
    db = _files.find_record(args)
    path = _files.destination(args, db.with_suffix(".html"))
    _files.write(path, render(_files.load_record(db)))
    if path:
        print(f"Wrote {path}.")
    return exits.SUCCESS
