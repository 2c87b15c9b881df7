"""Ising spins in a transverse field, as world lines in continuous imaginary time."""
