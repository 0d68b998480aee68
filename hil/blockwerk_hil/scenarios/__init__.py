"""Scenario files, and `blockwerk test`."""
