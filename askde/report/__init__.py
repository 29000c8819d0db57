"""One self-contained HTML page about a study: no script, and nothing loaded from elsewhere."""

from askde.report.page import render

__all__ = ["render"]
