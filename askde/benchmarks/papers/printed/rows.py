"""Tables of figures, read from text. A dash is a figure that a paper does not give."""

from collections.abc import Sequence
from typing import Any


def rows(text: str, columns: Sequence[object]) -> dict[tuple, list[Any]]:
    """Lines of a label and equally many numbers for each column, as {(label, column): numbers}."""
    table = {}
    for line in text.strip().splitlines():
        label, *words = line.replace("|", " ").split()
        numbers = [None if word == "-" else float(word) for word in words]
        width, rest = divmod(len(numbers), len(columns))
        if rest:
            raise ValueError(f"expected a multiple of {len(columns)} figures, got {line!r}")
        for index, column in enumerate(columns):
            table[label, column] = numbers[index * width : (index + 1) * width]
    return table
