"""The track plan editor in the browser. The station file stays the only source."""
