"""Compiled functions, simulation, continuation, sweeps and code export."""
