"""Potentials, particles and posteriors."""
