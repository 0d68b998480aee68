"""The Pi that a box runs on: what is wrong with it, and the changes that make the box a service."""
