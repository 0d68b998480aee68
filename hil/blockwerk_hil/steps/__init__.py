"""The scenario language: what a step may say, and what it then does to the simulated layout."""
