"""Measurements against peers, and the long sweeps. Run with `python -m benchmarks [topic ...]`."""
