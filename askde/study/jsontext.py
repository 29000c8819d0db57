"""Standard JSON for the file's columns. It has no words for infinity and NaN: they are 1e999 and null."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

_WORDS = {"Infinity": "1e999", "NaN": "null"}
_STRING_OR_WORD = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|Infinity|NaN')
_DEEPEST = 50
_ENCODER = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False)


def dumps(value: Any) -> str:
    text = _ENCODER.encode(value)
    if any(word in text for word in _WORDS):
        text = _STRING_OR_WORD.sub(lambda match: _WORDS.get(match[0], match[0]), text)
    return storable(text)


def storable(text: str) -> str:
    """Escape the lone surrogates, as in an undecodable file name, that UTF-8 cannot hold."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def plain(value: Any, within: tuple[int, ...] = ()) -> Any:
    """The nearest thing to `value` that JSON holds; failing all else, its text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, str | int | float):
        return value
    if id(value) in within or len(within) > _DEEPEST:
        return "..."
    within += (id(value),)
    if isinstance(value, Mapping):
        return {str(key): plain(item, within) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, within) for item in value]
    return str(value)
