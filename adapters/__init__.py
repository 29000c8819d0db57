"""Every variant inside another library: `askde.adapters.pymoo`, `.nevergrad` and `.scipy`.

Each module needs its own host, so none is imported here.
"""
