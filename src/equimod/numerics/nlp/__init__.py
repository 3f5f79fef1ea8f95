"""Local minima of nonlinear programs."""
