"""Numbers with as many digits as a reader can use."""

import math
from typing import Any

from askde.simulator.templates import write_value
from askde.variables import Choice, Integer, Variable


def rounded(value: float, digits: int = 4, signed: bool = False) -> str:
    """
    Examples
    --------
    >>> [rounded(value) for value in (119.96, 12345.6, 0.00123456, -2.5e-7, 3e6)]
    ['120', '12,346', '0.001235', '-2.5e-7', '3e6']
    """
    sign = "+" if signed and value > 0 else ""
    if not math.isfinite(value):
        return f"{sign}{value}"
    if value and not 1e-3 <= abs(value) < 1e6:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{sign}{float(mantissa):.15g}e{int(exponent)}"
    whole = abs(value) >= 10**digits and digits >= 4
    return f"{sign}{(round(value) if whole else float(f'{value:.{digits}g}')) + 0.0:,.15g}"


def resolving(value: float, difference: float, most: int = 10) -> str:
    """With enough digits to show a change of `difference`.

    Examples
    --------
    >>> resolving(119.99712, 0.00288)
    '119.997'
    """
    if not (value and difference and math.isfinite(value) and math.isfinite(difference)):
        return rounded(value)
    return rounded(value, min(max(4, _place(value) - _place(difference) + 1), most))


def setting(variable: Variable, value: Any) -> str:
    """A variable's value, to a thousandth of its range at least."""
    if isinstance(variable, Choice):
        return write_value(value)
    if variable.step:
        return rounded(value, 16 if isinstance(variable, Integer) else 12)
    width = value * math.log(variable.high / variable.low) if variable.log else variable.high - variable.low
    return resolving(value, width / 1000, 15)


def with_error(value: float, error: float) -> str:
    """The error has two digits, and the value ends where they do.

    Examples
    --------
    >>> with_error(0.54812, 0.0304), with_error(2.5123e-9, 4.1e-11)
    ('0.548 ± 0.030', '(2.512 ± 0.041)e-9')
    """
    if not (0 < error < math.inf and math.isfinite(value)):
        return rounded(value) + (" ± 0" if error == 0 else "")
    size = max(abs(value), error)
    power = 0 if 1e-3 <= size < 1e6 else _place(size)
    if _place(size) - _place(error) > 8 or power < -300:
        return f"{rounded(value, 10)} ± {rounded(error, 2)}"
    decimals = 1 - _place(float(f"{error:.1e}")) + power
    pair = " ± ".join(f"{round(v / 10.0**power, decimals):,.{max(decimals, 0)}f}" for v in (value, error))
    return f"({pair})e{power}" if power else pair


def percent(share: float) -> str:
    """Only all of it is 100%."""
    if 0 < share < 1e-5:
        return "under 0.001%"
    if 0.99 < share < 1:
        return f"{min(math.floor(share * 1000), 999) / 10:g}%"
    return f"{rounded(100 * share, 2 if abs(share) < 1 else 3)}%"


def _place(value: float) -> int:
    return math.floor(math.log10(abs(value)))
