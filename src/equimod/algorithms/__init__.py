"""Arrays and callables in, a point out. One method a file."""
