"""Excel workbooks, read and written cell by cell."""
