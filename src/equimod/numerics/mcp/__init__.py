"""Methods for mixed complementarity problems, one in each file."""
