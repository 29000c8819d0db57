"""`askde status`."""

import argparse
import json
from typing import Any

from askde.cli import exits
from askde.cli.commands import _files
from askde.report import summary
from askde.studyfile.record import Record
from askde.studyfile.tables.writing import json_value


def main(args: argparse.Namespace) -> int:
    record = _files.load_record(_files.find_record(args))
    print(json.dumps(_facts(record), indent=2) if args.json else summary.describe(record))
    return exits.SUCCESS


def _facts(record: Record) -> dict[str, Any]:
    best = record.best
    return {
        "done": record.done,
        "message": record.message,
        "budget": record.budget,
        **{kind: record.counts[kind] for kind in ("told", "failed", "pending", "added")},
        "best": best
        and {
            "id": best.id,
            "value": json_value(best.value),
            "feasible": best.feasible,
            "variables": json_value(best.params),
            "outputs": json_value(best.outputs),
            "folder": best.folder,
        },
    }
