"""`askde tell`."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from askde import studyfile
from askde.cli import exits
from askde.report import summary
from askde.studyfile.record import read_record
from askde.studyfile.tables.results import News, ResultsFile


def main(args: argparse.Namespace) -> int:
    file = studyfile.load(args.study, args.db)
    if piped := str(args.results) == "-":
        args.results = Path("/dev/stdin")
    studyfile.require_file(args.results)
    label = "standard input" if piped else str(args.results)
    with _refusal(label):
        results = ResultsFile(
            args.results,
            file.variables,
            file.outputs,
            file.objective,
            args.decimal,
            args.ignore_ids,
            args.encoding,
        )
        if not file.db.exists():
            results.news([])  # a refused file leaves no record behind
    with file.open_study(update=False) as study:
        with study.transaction():
            evaluations = read_record(study).evaluations
            with _refusal(label):
                news = results.news(evaluations)
            study.tell(list(news.told), list(news.told.values()))
            study.add([params for params, _ in news.added], [entry for _, entry in news.added])
        record = read_record(study)
    print(_describe(news), summary.progress(record), sep="\n")
    if record.best:
        print(f"{summary.origin(record.best)}, with {record.objective.name} = {record.best.value!r}.")
    return exits.SUCCESS


@contextmanager
def _refusal(label: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{label}: {error}\nNo row was taken.") from None


def _describe(news: News) -> str:
    counts = {
        "told": len(news.told),
        "added as a warm start": len(news.added),
        "already in the study": news.known,
        "not yet evaluated": news.waiting,
    }
    rows = ", ".join(f"{summary.plural(count, 'row')} {fate}" for fate, count in counts.items() if count)
    text = f"{rows}." if news.told or news.added else f"Nothing changed: {rows or 'the file has no rows'}."
    if news.incomplete:
        lines = ", ".join(map(str, news.incomplete[:10])) + ", ..." * (len(news.incomplete) > 10)
        text += f" Left for later, since the objective or a constrained output is empty: line {lines}."
    return text
