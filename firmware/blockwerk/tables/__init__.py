"""Locking tables as people keep them: read from spreadsheets, and printed."""
