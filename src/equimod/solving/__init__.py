"""Compile a problem, try methods, check the point and write it back."""
