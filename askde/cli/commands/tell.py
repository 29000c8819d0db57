"""`askde tell`."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from askde import studyfile
from askde.cli import exits
from askde.report import summary
from askde.studyfile.record import read_record
from askde.studyfile.tables.cells import Cells
from askde.studyfile.tables.results import News, news_in


def main(args: argparse.Namespace) -> int:
    file = studyfile.load(args.study, args.db)
    if piped := str(args.results) == "-":
        args.results = Path("/dev/stdin")
    studyfile.require_file(args.results)
    label = "standard input" if piped else str(args.results)
    with _refusal(label):
        cells = Cells(args.results, file, args.decimal, args.encoding, ids=not args.ignore_ids)
        if not file.db.exists():
            news_in(cells, file, [], args.correct)  # a refused file leaves no record behind
    with file.open_study(update=False) as study:
        with study.transaction():
            evaluations = read_record(study).evaluations
            with _refusal(label):
                news = news_in(cells, file, evaluations, args.correct)
            if news.corrected:
                study.correct(list(news.corrected), list(news.corrected.values()))
            study.tell(list(news.told), list(news.told.values()))
            study.add([params for params, _ in news.added], [entry for _, entry in news.added])
        record = read_record(study)
    print(*filter(None, [_describe(news), summary.progress(record), summary.headline(record)]), sep="\n")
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
        "corrected": len(news.corrected),
        "added as a replicate": news.replicates,
        "added as a warm start": len(news.added) - news.replicates,
        "already in the study": news.known,
        "not yet evaluated": news.waiting,
    }
    rows = ", ".join(f"{summary.plural(count, 'row')} {fate}" for fate, count in counts.items() if count)
    text = (
        f"{rows}."
        if news.told or news.added or news.corrected
        else f"Nothing changed: {rows or 'the file has no rows'}."
    )
    if news.incomplete:
        lines = ", ".join(map(str, news.incomplete[:10])) + ", ..." * (len(news.incomplete) > 10)
        text += f" Left for later, since the objective or a constrained output is empty: line {lines}."
    return text
