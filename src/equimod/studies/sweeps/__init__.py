"""Many cases of one model: grids and Monte Carlo draws, on one process or many."""
