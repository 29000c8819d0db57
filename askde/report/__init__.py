"""A study as one self-contained HTML page: no script, and nothing loaded from elsewhere."""

from askde.report.report import Report

__all__ = ["Report"]
