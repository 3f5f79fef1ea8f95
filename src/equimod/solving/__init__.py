"""The way from a problem to a solution: compile, try methods, judge, and report."""
