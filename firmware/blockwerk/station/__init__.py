"""Turns a station file into apparatus and guards."""
