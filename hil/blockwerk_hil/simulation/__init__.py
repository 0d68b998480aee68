"""The simulated layout: levels on terminals, loads, trains and signalmen."""
