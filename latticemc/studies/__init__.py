"""Findings that take more than one run, or series from elsewhere."""
