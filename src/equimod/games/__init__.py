"""Games, collocation and learning, built on the language and the solver."""
