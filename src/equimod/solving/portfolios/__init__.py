"""Which methods are tried on each kind of problem, and in which order."""
