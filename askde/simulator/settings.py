"""Checks of settings that people type: a wrong name comes back with the nearest right one."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from askde import checks
from askde.formulas.hints import nearest as nearest
from askde.formulas.hints import suggestion as suggestion


def table(
    name: str, value: object, keys: Collection[str] | None = None, required: Collection[str] = ()
) -> dict[str, Any]:
    """Return `value` as a dict that has all of the `required` keys, and none outside `keys`."""
    if not isinstance(value, Mapping):
        raise checks.bad_input(name, "a table of " + (", ".join(keys) if keys else "names"), value)
    for key in value:
        if keys is not None and key not in keys:
            raise ValueError(f"{name}: unknown key {key!r}{suggestion(str(key), keys)}")
    for key in required:
        if key not in value:
            raise ValueError(f"{name}: the key {key!r} is missing")
    return dict(value)


def text(name: str, value: object) -> str:
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(value, str) or not value or "\0" in value:
        raise checks.bad_input(name, "some text", value)
    return value


def texts(name: str, values: object) -> list[str]:
    """A list of texts, of which a single one may stand alone."""
    return [text(name, value) for value in (values if isinstance(values, list | tuple) else [values])]


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put `place` in front of the message of a ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
