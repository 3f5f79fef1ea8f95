"""Find a model's files, run its runner, and record what it solves and shows."""
