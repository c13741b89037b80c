"""Output tables to a report value, then to HTML, PDF and a workbook.

`documents` is the way in. `compose` asks each module of `sections/` for its blocks,
and these are made of `wording/`, `printed_tables/` and `charts/`.

One position goes from the `contributions` table to its row in the PDF like this:

1. `PortfolioTables.contributions` takes the rows of one view and one measure, and
   adds each instrument's name.
2. `sections.positions.positions_table` chooses the columns to print. For value at
   risk and expected shortfall, `sections.value_at_risk` does.
3. `printed_tables.figure_table.figure_table` ranks the rows. The position becomes a
   `Row`, or is summed into "All other".
4. `printed_tables.columns.ColumnFormat.cell` scales each figure, and `Style.number`
   rounds it. The `Cell` holds the text, and the exact figure beside it.
5. `pages.page` writes the cells' texts through `templates/table.html`.
6. `pdf.to_pdf` lays that page out on paper.
"""
