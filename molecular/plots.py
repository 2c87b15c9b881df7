"""Plots of particles. Each draws on the axes that it is given, or on new ones, and returns them."""

from molecular.particles.plots import frame, free_energy, radial_distribution

__all__ = ["frame", "free_energy", "radial_distribution"]
