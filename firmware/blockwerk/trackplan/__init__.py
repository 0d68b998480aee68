"""The track plan: what joins what, and how a train can run on it. It knows nothing of routes."""
