"""Replica exchange over any update (Hukushima and Nemoto, 1996)."""
