"""Dynamics with a momentum: Hamiltonian Monte Carlo, and inertial Langevin dynamics."""
