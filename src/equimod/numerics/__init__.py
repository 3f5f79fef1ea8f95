"""Vector functions with sparse derivatives, and the linear algebra on them. No Pyomo, no names."""
