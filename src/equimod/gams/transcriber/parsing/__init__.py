"""From the lines of a program to its symbols and statements."""
