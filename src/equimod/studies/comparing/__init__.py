"""Compare a run with a GAMS listing or a GDX file."""
