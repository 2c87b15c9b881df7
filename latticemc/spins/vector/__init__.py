"""Spins that are unit vectors: the XY and Heisenberg models."""
