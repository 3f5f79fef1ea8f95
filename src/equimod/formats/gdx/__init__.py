"""GDX files, read and written."""
