"""Which columns are written with a decimal comma."""

import re
from collections import Counter

from nlss_algo.readers.cells import decimal_marks
from nlss_algo.readers.choices import offer
from nlss_algo.readers.reading import Reading, quoted
from nlss_algo.readers.rows.dialect import cell_at

_MAY_HAVE_COMMA = re.compile(r",|\.\d{3}[^\d\n]")  # a comma, or a point that may separate thousands


def comma_columns(rows: list[list[str]], columns: list[int], reading: Reading) -> tuple[int, ...]:
    """Each column's own numbers decide its decimal mark; where they cannot, the other columns' do."""
    if reading.options.decimal:
        return tuple(columns) if reading.options.decimal == "," else ()
    cells = {c: [cell for row in rows if (cell := cell_at(row, c))] for c in columns}
    if not any(_MAY_HAVE_COMMA.search("\n".join(column)) for column in cells.values()):
        return ()
    votes = {c: Counter(decimal_marks(cell) for cell in cells[c] if not cell.isdigit()) for c in columns}
    lead = {column: votes[column][(",",)] - votes[column][(".",)] for column in columns}
    overall = sum(lead.values())
    commas = []
    for column in columns:
        undecided = () if lead[column] else cells[column]
        unsure = [c for c in undecided if ("," in c or "." in c) and len(decimal_marks(c)) == 2]
        if not unsure:
            is_comma = (lead[column] or overall) > 0
        else:
            mark = "," if "," in unsure[0] else "."
            # In 1,234 the mark separates thousands if other rows hold plain smaller numbers. It is a decimal
            # mark if every row has three digits after it.
            mixed = len(unsure) < sum(bool(decimal_marks(cell)) for cell in cells[column])
            agrees = overall != 0 and (overall > 0) == (mark == ",")
            is_decimal = agrees or (overall == 0 and (mark == "." or not mixed))
            is_comma = is_decimal == (mark == ",")
            if not agrees and (mark == "," or overall):
                meaning = "a decimal mark" if is_decimal else "separating thousands"
                reading.warn(
                    f"In numbers such as {quoted(unsure[0])} (column {column + 1}) the '{mark}' is "
                    f"ambiguous, and was read as {meaning}{offer('decimal', '.' if is_comma else ',')}."
                )
        if is_comma:
            commas.append(column)
    if overall > 0:
        reading.note("The numbers were read with a decimal comma.")
    return tuple(commas)
