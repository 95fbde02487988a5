"""Find the table in a text file or a sheet, among titles, settings and status lines.

`dialect` splits lines into cells, `layout` finds the rows and columns of numbers, and `headings` reads their
names and units. `grid` runs these steps.
"""
