"""The resource sufficiency tests, and what follows from them (29.34(l) to (n))."""
