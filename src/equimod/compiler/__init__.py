"""Pyomo expressions to numbers: compiled for the algorithms, walked directly for the check."""
