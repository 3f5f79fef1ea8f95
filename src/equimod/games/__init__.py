"""Games: players and their KKT conditions, payoff tables, and learning."""
