"""One reader for every input: bytes to a table, whatever program saved them.

`read.read_table` takes a file through these steps:

    unpack               the kind of file, out of any gzip or zip
    frame, parquet       Parquet and data frames, with `periods` and a `multi_index`
    delimited, workbook  text and sheets, to a `grid` of cells
    sections             one of several stacked tables, or of `tagged_sections`
    layout               the table in the grid: its `header`, `body` and `widths`
    downloads            one price for each ticker, under `header_levels`
    added_columns        constants, and ids joined from several columns
    selection            the options where and exclude
    own_dates            a column of dates for each series, to the long form
    other_rows           units and statistics, which are not data

The result is a `table.Table`, whose columns are read on request:

    column_names         which header stands for which of our columns
    names                a column as text, in one spelling
    date_columns         a column as `dates`
    number_columns       columns as `numbers`, with their `decimal_mark`
"""
