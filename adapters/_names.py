"""The name that a variant has in a host."""


def host_name(variant: str) -> str:
    """An identifier for a name in the registry: "ode-tvjr1" becomes "AskDE_ode_tvjr1"."""
    return "AskDE_" + variant.replace("-", "_")
