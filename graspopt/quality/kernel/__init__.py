"""The compiled parts of the metrics."""
