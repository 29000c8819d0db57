"""`askde init`."""

import argparse
import shlex
from importlib.resources import files

from askde.cli import exits

_NAMES = ("study.toml", "beam.ini", "beam.py")


def main(args: argparse.Namespace) -> int:
    paths = [args.folder / name for name in _NAMES]
    for path in paths:
        if path.exists():
            raise ValueError(f"{path} exists, so nothing was written; give another folder")
    args.folder.mkdir(parents=True, exist_ok=True)
    for path in paths:
        path.write_bytes(files("askde.cli").joinpath("starter", path.name).read_bytes())
    study = shlex.quote(str(paths[0]))
    print(f"Wrote {', '.join(map(str, paths))}. Next:\n  askde check {study}\n  askde run {study}")
    return exits.SUCCESS
