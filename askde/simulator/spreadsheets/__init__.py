"""Tables as people save them, from a spreadsheet or a script."""

from askde.simulator.spreadsheets.measurements import read_columns

__all__ = ["read_columns"]
