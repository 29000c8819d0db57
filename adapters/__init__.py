"""Every variant inside another library: `askde.adapters.pymoo`, `.optuna` and so on.

Each module needs its own host, so none is imported here.
"""
