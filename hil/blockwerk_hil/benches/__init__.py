"""A runner for each kind of bench: it gives the controllers their pins, lines and power."""
