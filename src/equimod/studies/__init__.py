"""A runner's context: its data, its solves and its output."""
