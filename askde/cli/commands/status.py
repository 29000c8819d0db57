"""`askde status`."""

import argparse
import json
from typing import Any

from askde.cli import exits
from askde.report import summary
from askde.report.findings import Findings
from askde.studyfile.record import Evaluation, Record, open_record
from askde.studyfile.tables.writing import json_value


def main(args: argparse.Namespace) -> int:
    record = open_record(args.study, args.db)
    print(json.dumps(json_value(_facts(record)), indent=2) if args.json else summary.describe(record))
    return exits.SUCCESS


def _facts(record: Record) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "done": record.done,
        "message": record.message,
        "budget": record.budget,
        **{kind: record.counts[kind] for kind in ("told", *summary.COUNTED)},
        "best": record.best
        and _result(record.best) | _how_sure(record) | {"binds": _binding(Findings(record))},
    }
    if len(record.signs) > 1:
        facts["front"] = [_result(record.results[row]) for row in record.front_rows]
    return facts


def _result(row: Evaluation) -> dict[str, Any]:
    value = row.values if len(row.values) > 1 else row.values[0]
    facts = {"id": row.id, "value": value, "feasible": row.feasible}
    return facts | {"variables": row.params, "outputs": row.outputs, "folder": row.folder}


def _how_sure(record: Record) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    if answer := record.answer:
        if answer.fun_error is not None:
            facts["value_error"] = answer.fun_error
        if answer.x_error is not None:
            facts["errors"] = dict(zip(record.variables, answer.x_error.tolist(), strict=True))
    return facts


def _binding(found: Findings) -> list[dict[str, Any]]:
    limits = [(m.rule or m.name, m.side, m.limit, m.spare) for m in found.margins if m.binds]
    for bound in found.bounds:
        spare = abs(bound.value - found.best.x[bound.column])
        limits.append((bound.name, "low" if bound.sign < 0 else "high", bound.value, spare))
    return [dict(zip(("name", "side", "limit", "spare"), limit, strict=True)) for limit in limits]
