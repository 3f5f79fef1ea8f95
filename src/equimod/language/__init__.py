"""Models, equations, problems and the data behind them. Nothing here solves."""
