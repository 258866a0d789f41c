"""Benchmarks, and the simulated market that they and the property tests run on."""
