"""The scenario language: its files, its steps, and `blockwerk test`."""
