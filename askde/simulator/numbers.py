"""Numbers as simulators print them."""

import math
import re
from array import array

from askde.simulator.text import shorten, without_colour

MOST_ELEMENTS = 5_000_000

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


def output_number(text: str) -> float:
    """As `read_number`, for text that must be one."""
    number = read_number(without_colour(text).strip().rstrip(",;"))  # \S+ takes a separator along
    if number is None:
        raise ValueError(f"{shorten(text, 40)!r} is not a number")
    return number


def append_number(numbers: "array[float]", text: str) -> None:
    if len(numbers) == MOST_ELEMENTS:
        raise ValueError(f"the array is longer than the limit of {MOST_ELEMENTS:,} numbers")
    try:
        number = math.nan if "_" in text else float(text)  # five times as fast, for the usual spellings
    except ValueError:
        number = math.nan
    numbers.append(output_number(text) if math.isnan(number) else number)
