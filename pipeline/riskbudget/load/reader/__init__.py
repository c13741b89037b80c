"""One reader for every input: bytes to a table, whatever program saved them.

`read.read_table` takes a file through these steps:

    unpack               the kind of file, out of any gzip or zip
    parquet              Parquet and data frames, which are columns already
    delimited, workbook  text and sheets, to a `grid` of cells
    layout               the table in the grid: its `header`, `body` and `widths`

The result is a `table.Table`, whose columns are read on request:

    column_names         which header stands for which of our columns
    date_columns         a column as `dates`
    number_columns       columns as `numbers`, with their `decimal_mark`
"""
