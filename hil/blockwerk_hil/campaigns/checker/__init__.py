"""Checks the prover against trains: it must call no station proved on which they come to harm."""
