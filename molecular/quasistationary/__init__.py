"""Sampling by killed Brownian motion (Pollock, Fearnhead, Johansen and Roberts, 2020)."""
