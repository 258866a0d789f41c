"""Regulation Up, Spinning and Non-Spinning Reserve obligations and neutrality (11.10, 29.11(n))."""
