"""General equilibrium: sectors and consumers, the numeraire, and Walras' law."""
