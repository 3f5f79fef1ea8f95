"""General equilibrium from sectors and consumers, whose conditions are derived."""
