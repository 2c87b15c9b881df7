"""Metropolis moves that skip across the holes in a support."""
