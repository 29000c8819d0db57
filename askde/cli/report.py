"""Keeps a public name of release 0.1 importable. `askde.report.Report` is the way to a page."""

from askde.report.page import render

__all__ = ["render"]
