"""One table, written for the terminal, as Markdown and as CSV; and a grid of plots."""

import csv
import dataclasses
import io
import math
import numbers
from collections.abc import Sequence
from pathlib import Path
from typing import Any

__all__ = ["Cell", "Table"]


@dataclasses.dataclass(frozen=True)
class Cell:
    """A value that goes into the CSV file as it is, and is shown to readers as `text`."""

    value: Any
    text: str


def shown(value: float | None, style: str) -> Cell | None:
    """A number in a format of its own, such as ".0%"."""
    return None if value is None or math.isnan(value) else Cell(float(value), format(value, style))


@dataclasses.dataclass
class Table:
    """Rows of text, numbers and `Cell`s under named columns.

    Floats are shown with `number_format` and go into the CSV file in full. None and NaN show as a dash.

    Examples
    --------
    >>> print(Table("Calls", ["variant", "mean"], [["de", 1234.56], ["ode", None]]))
    Calls
    <BLANKLINE>
    variant  mean
    -------  ----
    de       1235
    ode         -
    """

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()
    number_format: str = ".4g"
    printed: bool = True  # one that is too long for a terminal is only saved

    def __str__(self) -> str:
        header, *body = self._padded(self._texts())
        rule = ["-" * len(text) for text in header]
        return self._framed(self.title, ["  ".join(row).rstrip() for row in (header, rule, *body)], "\n")

    def markdown(self) -> str:
        """Return the title, the table and its notes as Markdown."""
        escaped = [[text.replace("|", r"\|").replace("<", r"\<") for text in row] for row in self._texts()]
        header, *body = self._padded(escaped)
        rule = [
            "-" * max(len(text) - 1, 1) + (":" if numeric else "-")
            for text, numeric in zip(header, self._numeric(), strict=True)
        ]
        lines = [f"| {' | '.join(row)} |" for row in (header, rule, *body)]
        return self._framed(f"### {self.title}", lines, "\n\n") + "\n"

    def csv(self) -> str:
        """Return the columns and rows as CSV."""
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_for_csv, row) for row in self._all_rows())
        return text.getvalue()

    def save(self, folder: Path | str, name: str) -> None:
        """Write `name`.md and `name`.csv in `folder`."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        Path(folder, f"{name}.md").write_text(self.markdown(), encoding="utf-8")
        Path(folder, f"{name}.csv").write_text(self.csv(), encoding="utf-8")

    def _all_rows(self) -> list[Sequence[Any]]:
        for row in self.rows:
            if len(row) != len(self.columns):
                raise ValueError(f"rows must have {len(self.columns)} entries, got {len(row)}: {row!r}")
        return [self.columns, *self.rows]

    def _texts(self) -> list[list[str]]:
        return [[" ".join(self._text(entry).split()) for entry in row] for row in self._all_rows()]

    def _text(self, entry: Any) -> str:
        if isinstance(entry, Cell):
            return entry.text
        if _is_blank(entry):
            return "-"
        is_float = isinstance(entry, numbers.Real) and not isinstance(entry, numbers.Integral)
        return format(entry, self.number_format if is_float else "")

    def _numeric(self) -> list[bool]:
        return [
            any(isinstance(_value(row[column]), numbers.Real) for row in self.rows)
            for column in range(len(self.columns))
        ]

    def _padded(self, texts: list[list[str]]) -> list[list[str]]:
        widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
        pads = [str.rjust if numeric else str.ljust for numeric in self._numeric()]
        return [
            [pad(text, width) for pad, text, width in zip(pads, row, widths, strict=True)] for row in texts
        ]

    def _framed(self, title: str, lines: list[str], between_notes: str) -> str:
        return "\n\n".join(filter(None, [title, "\n".join(lines), between_notes.join(self.notes)]))


def panels(figure: Any, count: int, abreast: int, inches: tuple[float, float]) -> list[Any]:
    """Size a matplotlib figure for `count` plots and a legend, and return their axes."""
    columns = min(count, abreast)
    rows = math.ceil(count / columns)
    figure.set_size_inches(max(inches[0] * columns, 6), inches[1] * rows + 1)
    return [figure.add_subplot(rows, columns, place) for place in range(1, count + 1)]


def _value(entry: Any) -> Any:
    return entry.value if isinstance(entry, Cell) else entry


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, numbers.Real) and math.isnan(value))


def _for_csv(entry: Any) -> Any:
    value = _value(entry)
    if isinstance(value, str) and len(value) > 1 and value[0] in "=+-@\t\r":
        return f"'{value}"  # a spreadsheet would run it as a formula
    return "" if _is_blank(value) else value
