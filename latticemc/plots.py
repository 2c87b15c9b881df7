"""Plots of results. Each draws on the axes that it is given, or on new ones, and returns them."""

from latticemc.report.plots import autocorrelation, binning, histogram, scan, style, trace

__all__ = ["autocorrelation", "binning", "histogram", "scan", "style", "trace"]
