"""The path that every method takes: parameters, a simulation, series, a result. No physics."""
