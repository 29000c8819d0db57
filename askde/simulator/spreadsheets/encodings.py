"""Legacy code pages, which a file cannot name by itself."""

import codecs
import re
import warnings
from pathlib import Path

from askde.simulator import text

_NOT_UTF8 = re.compile("[\udc80-\udcff]")


def decode(data: bytes, encoding: str | None, path: Path, option: str) -> str:
    """The text, with a warning if its encoding is a guess. `option` shows the user how to name another."""
    if encoding is None:
        source = text.decode(data)
        if text.encoding_of(data) == text.LEGACY:
            line = _line_after(_NOT_UTF8.split(data.decode(errors="surrogateescape"), 1)[0].encode())
            shown = text.shorten(source.split("\n", line)[line - 1].strip(), 80)
            warnings.warn(
                f"{path} is not UTF-8, so Windows-1252 was a guess, by which line {line} reads '{shown}'. "
                f"If that is garbled, name the file's encoding, as in {option}",
                stacklevel=2,
            )
        return source
    try:
        b"a".decode(encoding, "ignore")
    except (LookupError, UnicodeError):
        raise ValueError(
            f"unknown encoding {encoding!r}; expected one such as cp1251, shift_jis or gbk"
        ) from None
    if data.startswith(codecs.BOM_UTF8) or text.wide_encoding(data):  # the file knows better
        return text.decode(data)
    try:
        return text.decode(data.decode(encoding).encode(errors="replace"))
    except UnicodeDecodeError as error:
        raise ValueError(f"line {_line_after(data[: error.start])} is not valid {encoding}") from None


def _line_after(before: bytes) -> int:
    return len((before + b".").splitlines())
