"""Text files in the encodings that editors, spreadsheets and old programs write."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path

MEGABYTE = 2**20
LEGACY = "cp1252"  # agrees with Latin-1 on every printable character
BYTE_ORDER_MARK = "\ufeff"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_SNIFFED_BYTES = 256
_COLOUR = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\(B)")


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 if the start of `data` shows it, by a byte-order mark or by its zero bytes."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:_SNIFFED_BYTES:2], data[1:_SNIFFED_BYTES:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return encoding
    return None


def encoding_of(data: bytes) -> str:
    if wide := wide_encoding(data):
        return wide
    try:
        data.decode()
    except UnicodeDecodeError:
        return LEGACY
    return "utf-8"


def decode(data: bytes) -> str:
    """`data` as text, with no byte-order mark and with plain line ends."""
    wide = wide_encoding(data)
    text = data.decode(wide, "replace") if wide else _with_legacy_bytes(data.decode(errors="surrogateescape"))
    return text.lstrip(BYTE_ORDER_MARK).replace("\r\n", "\n").replace("\r", "\n")


def _with_legacy_bytes(text: str) -> str:
    """Read the bytes that were not UTF-8 as Windows-1252. One file may have both, from two programs."""
    while True:
        try:
            text.encode("utf-16")  # the quickest way to find one
        except UnicodeEncodeError as error:
            escaped = text[error.start]
            text = text.replace(escaped, escaped.encode(errors="surrogateescape").decode(LEGACY, "replace"))
        else:
            return text


def read_bytes(path: Path, megabytes: int) -> bytes:
    """The whole of a file or pipe. One past the limit is refused without being read to its end."""
    limit, data = megabytes * MEGABYTE, io.BytesIO()
    with path.open("rb") as file:
        too_large = path.stat().st_size > limit
        while not too_large and (chunk := file.read(MEGABYTE)):
            data.write(chunk)
            too_large = data.tell() > limit
    if too_large:
        raise ValueError(f"the file is larger than the limit of {megabytes} MB")
    return data.getvalue()


def read_chunks(path: Path, size: int = MEGABYTE) -> Iterator[str]:
    """A file of any length as pieces of text, decoded as `decode` would."""
    with path.open("rb") as file:
        head = file.read(_SNIFFED_BYTES)
        wide = wide_encoding(head)
        mark = BYTE_ORDER_MARK.encode(wide or "utf-8")
        file.seek(len(mark) if head.startswith(mark) else 0)
        decoder = codecs.getincrementaldecoder(wide or "utf-8")("replace" if wide else "surrogateescape")
        lines = io.IncrementalNewlineDecoder(decoder, translate=True)
        while data := file.read(size):
            yield _with_legacy_bytes(lines.decode(data))
        yield _with_legacy_bytes(lines.decode(b"", final=True))


def read_lines(path: Path) -> Iterator[str]:
    """The lines of a file of any length, without colour codes. Of a line past 1 MB, the rest is dropped."""
    rest = ""
    for chunk in read_chunks(path):
        *lines, rest = (rest + chunk).split("\n")
        yield from map(without_colour, lines) if "\x1b" in chunk else lines
        if len(rest) > MEGABYTE:
            rest = rest[:MEGABYTE] + "\0"  # so that half a row is not taken for a whole one
    yield without_colour(rest)


def last_lines(path: Path, start: int = 0, most_bytes: int = 2**16) -> list[str]:
    """The lines that are not blank near the end of a file, and after its byte `start`."""
    with path.open("rb") as file:
        file.seek(max(start, path.stat().st_size - most_bytes))
        lines = without_colour(decode(file.read(most_bytes))).split("\n")
    return [line.rstrip() for line in lines if line.strip()]


def without_colour(text: str) -> str:
    return _COLOUR.sub("", text)


def shorten(text: str, length: int = 200) -> str:
    """One line that is safe to print: no control characters, and no longer than `length`."""
    line = "".join(c if c.isprintable() else " " for c in without_colour(text)[: length + 1])
    return line if len(line) <= length else line[: length - 3] + "..."
