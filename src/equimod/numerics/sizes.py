"""The numbers of variables at which equimod changes how it works. Each is the most that still counts as that size.

They follow from what dense linear algebra costs: a factorisation of n variables takes about n**3 / 1e10 seconds.
"""

TINY = 100
"""A restart takes milliseconds. So an MCP gets many, and each of its runs of Ipopt is cut short."""

DENSE_JACOBIAN = 160
"""A dense Jacobian is as fast as a sparse one, and needs no import of SciPy."""

PIVOTING_FIRST = 250
"""Lemke's method is the fastest for a linear MCP. Where there are ties, it picks another solution than HiGHS does."""

SMALL = 300
"""An NLP or an MPEC is tried in several ways, for the best optimum."""

MEDIUM = 600
"""Hundreds of dense steps are still affordable: Lemke's pivots, branch and bound on pairs, and the test for a saddle.
Beyond this, restarts are very few."""

QUICK_FACTORISATION = 1500
"""One dense factorisation takes under a second. So no thread is needed for Ctrl-C, and a diagnosis can be dense."""

LARGE = 2000
"""Beyond this, a factorisation costs too much to spend on a method that seldom succeeds."""
