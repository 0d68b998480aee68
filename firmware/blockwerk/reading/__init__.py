"""Reads files strictly: text however it was saved, TOML with known keys, and each mistake with its place."""
