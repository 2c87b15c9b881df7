"""Bayesian posteriors over tables of records, which may be larger than memory."""
