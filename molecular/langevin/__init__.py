"""Overdamped Langevin dynamics, with a drift that breaks reversibility."""
