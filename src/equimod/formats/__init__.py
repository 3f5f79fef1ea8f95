"""File formats: bytes in and records out, or the reverse."""
