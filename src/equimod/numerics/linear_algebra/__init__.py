"""Dense and sparse Jacobians, and the solvers for their linear systems."""
