"""Methods for programs with complementarity constraints."""
