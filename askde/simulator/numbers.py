"""Numbers as simulators print them."""

import math
import re

_NUMBER = re.compile(
    r"""
    (?P<mantissa> [+-]? (?: \d+ (?:\.\d*)? | \.\d+ ) )
    (?: [edq] (?P<exponent> [+-]?\d+ )
      | (?P<bare> [+-]\d{2,3} )      # Fortran drops the letter to make room for a third digit
    )?
    """,
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_INFINITY = re.compile(r"([+-]?)(?:inf(?:inity)?|1\.#inf0*)", re.IGNORECASE)


def read_number(text: str) -> float | None:
    """The number that `text` spells, or None. NaN and an overflowed field of asterisks are no numbers.

    Examples
    --------
    >>> [read_number(text) for text in ("1.5D-03", "1.5-103", "+.5E2", "NaN", "******")]
    [0.0015, 1.5e-103, 50.0, None, None]
    """
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if match := _NUMBER.fullmatch(text):
        if match["bare"] and "." not in match["mantissa"]:  # more likely a range or a date
            return None
        return float(f"{match['mantissa']}e{match['exponent'] or match['bare'] or 0}")
    if match := _INFINITY.fullmatch(text):
        return -math.inf if match[1] == "-" else math.inf
    return None
