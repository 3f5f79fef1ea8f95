"""A finished run in each output format, and saved in a folder."""
