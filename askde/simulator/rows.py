"""Splits a line into the cells of a row of numbers, however a program has printed them."""

import csv
import re
from itertools import pairwise

_DIGITS = r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)"
_PLAIN = rf"{_DIGITS}(?:[eEdDqQ][-+]?[0-9]++)?"
_SPACED = re.compile(rf"\s*+{_PLAIN}(?:\s++{_PLAIN})*+\s*+")
_WITH_COMMAS = re.compile(rf"\s*+{_PLAIN}(?:\s*+,\s*+{_PLAIN})++\s*+")

SPREADSHEET_ERROR = r"\#(?:N/A|[A-Z/0]{3,6}[!?])"
# These stand where a number should, so their row is still one of the table.
_NO_NUMBER = rf"\*{{3,}}+|{SPREADSHEET_ERROR}|[-+]?(?i:1\.\#[a-z]++0*+|nan(?:\(\w*\)|q)?|n/?a|null|none)"
_CELL = re.compile(
    rf"""{_NO_NUMBER} | [-+]?(?i:inf(?:inity)?)
    | [-+]?[0-9]*+\.[0-9]++ [-+][0-9]{{3}}(?![0-9.eEdD])       # Fortran drops the letter for a third digit
    | {_DIGITS} (?:[eEdDqQ] (?: [-+][0-9]{{2,3}}?(?=[0-9]\.)   # the next number touches the exponent
                              | [-+]?[0-9]++ ))?""",
    re.VERBOSE,
)
_SEPARATOR = re.compile(r"\s*+[,;|]\s*+|\s++")
_OTHER_SEPARATOR = re.compile(r";|[0-9]\s++[-+]?[0-9]")
_BRACKETS = str.maketrans('()[]"\N{MINUS SIGN}', "     -")
_REMARK = re.compile(rf"\s(?!{SPREADSHEET_ERROR})[#!].*")
_NUMERIC = re.compile(r"(?=.*[0-9]\.)[-+.0-9eEdD*\s]++")
_THOUSANDS = r"(?<![^\s;|])[-+]?[1-9][0-9]{{0,2}}(?:{0}[0-9]{{3}})++{1}(?![^\s;|])"
_THOUSANDS_COMMAS = re.compile(_THOUSANDS.format(",", r"(?:\.[0-9]++)?"))
_THOUSANDS_POINTS = re.compile(_THOUSANDS.format(r"\.", ",[0-9]++"))
COMMENT = re.compile(rf"\s*+(?!{SPREADSHEET_ERROR})(?:[#!%@$]|//|\*{{1,2}}(?!\*))")


def is_cell(text: str) -> bool:
    """Whether it is a number, or stands in for one."""
    return not text or bool(_CELL.fullmatch(text))


class RowSplitter:
    """Remembers the row before, which shows where fields end when nothing separates them."""

    def __init__(self) -> None:
        self._layout, self._width = "", 0

    def split(self, line: str) -> list[str] | None:
        """The cells, or None if the line holds anything but numbers.

        Examples
        --------
        >>> RowSplitter().split("  12-1.50D+00 0.25-100 ******")
        ['12', '-1.50D+00', '0.25-100', '******']
        """
        cells = line.split() if _SPACED.fullmatch(line) else _cells(line)
        if self._width and len(cells or ()) != self._width and (aligned := self._like_before(line)):
            return aligned
        if cells is None and self._width and len(line) > 10 and _NUMERIC.fullmatch(line):
            return [line.strip()] * self._width  # to pass over it would lose a row in silence
        self._layout, self._width = line, len(cells or ())
        return cells

    def _like_before(self, line: str) -> list[str] | None:
        cells = [cell.strip() for cell in re.split("[\t,;]", line)]  # with the empty ones
        same_form = (len(line), line.count(".")) == (len(self._layout), self._layout.count("."))
        if len(cells) != self._width and same_form:
            ends = [match.end() for match in _CELL.finditer(self._layout)]
            cells = [line[start:end].strip() for start, end in pairwise([0, *ends[:-1], len(line)])]
        return cells if len(cells) == self._width and any(cells) and all(map(is_cell, cells)) else None


def nearly_a_row(line: str, width: int) -> list[str] | None:
    """The cells of three or more numbers and one word: a label at the end, or a fault in a row this wide."""
    *front, last = line.split() or [""]
    if len(numbers := _cells(" ".join(front)) or []) >= 3:
        return [*numbers, last]
    cells = [*front, last]
    is_row = len(cells) == width > 3 and is_cell(cells[0]) and sum(map(is_cell, cells)) == width - 1
    return cells if is_row else None


def _cells(line: str) -> list[str] | None:
    if _WITH_COMMAS.fullmatch(line):
        return line.replace(",", " ").split()
    if COMMENT.match(line) or not re.search(r"(?i)[0-9]|nan|inf|\*\s+\*", line):
        return None
    bare = _REMARK.sub("", re.sub(r"(?i)(?<=nan)\(\w*\)", "", line))
    if re.search(r'"[-+0-9.]++,[0-9]', bare) and not re.search("[;\t]", bare):
        bare = ";".join(delimited(bare, ",")) + ";"
    bare = _without_inner_commas(bare.translate(_BRACKETS))
    cells: list[str] = []
    end = 0
    for word in _SEPARATOR.split(bare.strip().strip("|").rstrip(",;").strip()):
        start, end = end, bare.index(word, end) + len(word)
        if (parts := [word] if is_cell(word) else _touching(word) or _equal_fields(bare[start:end])) is None:
            return None
        cells += parts
    return cells


def _without_inner_commas(line: str) -> str:
    """Where something else separates the cells, a comma may mark decimals or thousands."""
    if not re.search("[0-9],[0-9]", line) or not _OTHER_SEPARATOR.search(line):
        return line
    line = _THOUSANDS_POINTS.sub(lambda match: match[0].replace(".", ""), line)
    if "." in line:
        return _THOUSANDS_COMMAS.sub(lambda match: match[0].replace(",", ""), line)
    return line.replace(",", ".")


def _touching(word: str) -> list[str] | None:
    """Numbers that a sign, an exponent or an overflow sets apart. A date is not among them."""
    parts = _CELL.findall(word)
    if "".join(parts) != word or not ("." in word or "*" in word):
        return None
    for before, part in pairwise(parts):
        if part[0] not in "+-*" and not re.search(r"[eEdDqQ][-+][0-9]+$|\*$", before):
            return None
    return parts


def _equal_fields(span: str) -> list[str] | None:
    """Numbers that fill fields of one width, as in 1234.5671234.567."""
    count = span.count(".")
    width = len(span) // max(count, 1)
    if count < 2 or width < 5 or width * count != len(span):
        return None
    fields = [span[i : i + width].strip() for i in range(0, len(span), width)]
    return fields if all(re.fullmatch(r"-?[0-9]+\.[0-9]+", field) for field in fields) else None


def delimited(line: str, delimiter: str) -> list[str]:
    """The cells of a line that may hold text too, where a space stands for any run of blanks."""
    line = " ".join(line.split()) if delimiter == " " else line.strip("|") if delimiter == "|" else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]
