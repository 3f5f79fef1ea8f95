"""GAMS's put files."""
