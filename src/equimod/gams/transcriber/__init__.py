"""From .gms text to a model, a runner and tables: read lines, parse, check, and write code. Nothing is run."""
