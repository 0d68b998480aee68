"""The entries of a station file: their keys, and the apparatus and guards that they expand to."""
