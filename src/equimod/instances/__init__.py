"""A problem in numbers: compiled once, given the data of each solve, and checked at a point."""
