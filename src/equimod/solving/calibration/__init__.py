"""Choose parameters so that the equilibrium gives what was observed."""
