"""Regular expressions over a text of any length."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

LONGEST_MATCH = 2**16


def find_matches(
    patterns: Mapping[str, re.Pattern[str]], chunks: Iterable[str], longest: int = LONGEST_MATCH
) -> Iterator[tuple[str, re.Match[str]]]:
    """Each pattern's matches, as in the whole text, provided that no match is longer than `longest`."""
    resume = dict.fromkeys(patterns, 0)
    window = ""
    for chunk in chain(chunks, [None]):
        window += chunk or ""
        # A match that starts later than this may go on in the next chunk, so it waits for that.
        settled = len(window) + 1 if chunk is None else max(0, len(window) - longest)
        dropped = max(0, settled - longest)  # what stays in front is for ^, \b and look-behinds
        for name, pattern in patterns.items():
            for match in pattern.finditer(window, resume[name]):
                if match.start() >= settled:
                    break
                resume[name] = match.end()
                yield name, match
            resume[name] = max(resume[name], settled) - dropped
        window = window[dropped:]
