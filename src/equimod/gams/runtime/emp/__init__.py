"""GAMS's extended mathematical programs."""
