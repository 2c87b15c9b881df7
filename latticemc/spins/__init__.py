"""Lattices, spin models, and the updates that sample them."""
