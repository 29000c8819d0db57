"""The right name that is nearest to a wrong one."""

import difflib
from collections.abc import Collection, Iterable

_MOST_LISTED = 20


def nearest(name: str, known: Iterable[str]) -> str | None:
    by_lower_case = {option.lower(): option for option in known}
    matches = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5)
    return by_lower_case[matches[0]] if matches else None


def suggestion(name: str, known: Collection[str]) -> str:
    """The end of a message about a wrong `name`: the nearest known one, or else a short list of them."""
    if match := nearest(name, known):
        return f"; did you mean {match!r}?"
    return f"; expected one of {', '.join(map(repr, known))}" if 0 < len(known) <= _MOST_LISTED else ""
