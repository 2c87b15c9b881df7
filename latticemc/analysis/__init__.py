"""Arrays in, numbers out: averages and error bars for correlated samples."""
