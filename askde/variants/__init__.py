"""The algorithms' settings, and the registry of their names."""

from collections.abc import Mapping
from types import MappingProxyType

from askde import checks
from askde.variants.auto import Auto
from askde.variants.base import Variant
from askde.variants.de import DE
from askde.variants.gde3 import GDE3
from askde.variants.gms import GMS
from askde.variants.gno2de import GNO2DE
from askde.variants.lshade import LSHADE
from askde.variants.ms import MS
from askde.variants.ode import ODE
from askde.variants.opposition_de import OppositionDE

__all__ = [
    "DE",
    "GDE3",
    "GMS",
    "GNO2DE",
    "LSHADE",
    "MS",
    "ODE",
    "VARIANTS",
    "Auto",
    "OppositionDE",
    "Variant",
    "resolve",
]

VARIANTS: Mapping[str, Variant] = MappingProxyType(
    {
        "auto": Auto(),
        "de": DE(),
        "de-oi": OppositionDE(),
        "ode": ODE(),
        "ode-tvjr1": ODE(schedule="falling"),
        "ode-tvjr2": ODE(schedule="rising"),
        "gno2de": GNO2DE(),
        "gno2de-a": GNO2DE(rand_probability=1),
        "gno2de-b": GNO2DE(rand_probability=0),
        "gnode": GNO2DE(opposition=False),
        "ms": MS(),
        "gms": GMS(),
        "lshade": LSHADE(),
        "gde3": GDE3(),
    }
)


def resolve(variant: str | Variant) -> Variant:
    """The settings that a name stands for; a settings object is returned as it is.

    Examples
    --------
    >>> resolve("ode-tvjr1").schedule
    'falling'
    """
    if isinstance(variant, Variant):
        return variant
    if isinstance(variant, type) and issubclass(variant, Variant):
        raise checks.bad_input("variant", f"a settings object such as {variant.__name__}()", variant)
    return VARIANTS[checks.one_of("variant", variant, VARIANTS)]
