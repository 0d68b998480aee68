"""Reads, checks and completes wiring files: which terminal is on which pin, and the lines."""
