"""Whatever a wiring file can name: buses, line protocols, chips and loads, each in a room of its own."""
