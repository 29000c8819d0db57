"""The figures that the papers print, to set beside ours."""
