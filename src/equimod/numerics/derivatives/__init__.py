"""Vector functions as tapes, and their sparse first and second derivatives."""
