"""From symbols and statements to Python code and CSV tables.

`data_files` writes the tables, and `scripts` the model file and the runner. For those, `placement`
puts each statement into one or the other, `statement_code` hands it to the writer of its kind, and
the writers share `expression_code`, which builds on `index_code` and `sparse_code`.
"""
