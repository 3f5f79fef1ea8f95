"""Comparative statics: the derivatives of a solution by its parameters."""
