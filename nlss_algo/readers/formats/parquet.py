"""Parquet files: one table of typed columns."""

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import refuse_above
from nlss_algo.data.table import Table
from nlss_algo.readers.apart import read_apart
from nlss_algo.readers.clocks.stamps import is_stamp, parse_stamps
from nlss_algo.readers.reading import MAX_COLUMNS, Reading, refuse_large, refuse_long
from nlss_algo.readers.series import Series, columns_of
from nlss_algo.readers.variables import read_variables

MARK = b"PAR1"


def read(reading: Reading) -> list[Table]:
    return read_apart(__name__, reading)


def read_here(reading: Reading) -> list[Table]:
    from fastparquet import ParquetFile

    with reading.path.open("rb") as stream:
        stream.seek(-len(MARK), 2)
        if stream.read() != MARK:
            raise NlssError(
                "This Parquet file is cut short: its table of contents is missing. Copy it again."
            )
        file = ParquetFile(stream)
        if any(chunk.file_path for group in file.row_groups for chunk in group.columns):
            raise NlssError("It only lists other Parquet files. Open those.")
        refuse_long(file.count())
        refuse_above(len(file.columns), MAX_COLUMNS, "columns", "Save fewer channels.")
        refuse_large(8 * file.count() * len(file.columns))
        refuse_large(sum(group.total_byte_size for group in file.row_groups))
        frame = file.to_pandas(index=False)
    tree = columns_of(frame.rename(columns={"__index_level_0__": "index"}))
    for name, series in tree.items():
        if series.values.dtype.kind == "O" and len(series.values) and is_stamp(str(series.values[0])):
            tree[name] = Series(parse_stamps([*map(str, series.values)], reading), is_time=True)
    return read_variables(tree, reading)
