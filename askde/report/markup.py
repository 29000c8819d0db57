"""The pieces of the page. Text from a study enters it only through `escape`."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

from askde.report import digits
from askde.simulator.templates import write_value
from askde.simulator.text import shorten
from askde.variables import Variable

SMALL = 310, 220  # the size of a plot among several


class Html(str):
    """Markup, as opposed to text that has yet to be escaped."""


def join(*parts: str, separator: str = "") -> Html:
    return Html(separator.join(part if isinstance(part, Html) else escape(part) for part in parts if part))


def tag(name: str, *content: str, **attributes: str) -> Html:
    """`kind` is the class."""
    pairs = (("class" if key == "kind" else key, value) for key, value in attributes.items() if value)
    return Html(
        f"<{name}{''.join(f' {key}={quoted(value)}' for key, value in pairs)}>{join(*content)}</{name}>"
    )


def quoted(text: str) -> str:
    return f'"{escape(text)}"'


def answer(text: str) -> Html:
    return tag("p", text, kind="answer")


def note(text: str) -> Html:
    return tag("p", text) if text else Html()


def folded(title: str, *content: str) -> Html:
    return tag("details", tag("summary", title), *content)


def number(value: Any, shown: str | None = None) -> Html:
    """A value in few digits, with all of them under the pointer."""
    if not isinstance(value, float):
        return join("" if value is None else shorten(write_value(value), 100))
    return tag("span", shown or digits.rounded(value), title=write_value(value))


def setting(variable: Variable, value: Any) -> Html:
    return number(value, digits.setting(variable, value))


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    """Columns that are empty throughout are left out."""
    cells = list(rows)
    kept = [j for j in range(len(headers)) if any(row[j] for row in cells)]
    head = tag("tr", *(tag("th", headers[j]) for j in kept))
    body = (tag("tr", *(_cell(row[j]) for j in kept)) for row in cells)
    return tag("div", tag("table", head, join(*body, separator="\n")), kind="scrolls") if cells else Html()


def _cell(content: str) -> Html:
    """Only long text may wrap: a narrow page scrolls a table sideways, rather than break its numbers."""
    is_long = content.startswith("<details") if isinstance(content, Html) else len(content) > 26
    return tag("td", content, kind="wraps" * is_long)


def legend(title: str, keys: dict[str, str]) -> Html:
    items = (tag("span", tag("i", kind=style), label) for style, label in keys.items() if label)
    return tag("div", tag("b", title), *items, kind="legend")


def across(draw: Callable[[int], str]) -> Html:
    """A plot as wide as the page. It is drawn twice, since shrinking it for a phone would shrink its text."""
    return join(tag("div", Html(draw(960)), kind="wide"), tag("div", Html(draw(380)), kind="narrow"))


def multiples(plots: Iterable[str]) -> Html:
    return tag("div", *map(Html, plots), kind="multiples")
