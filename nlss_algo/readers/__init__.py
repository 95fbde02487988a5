"""Read measurement files into tables of channels.

`opening` detects the format, and `formats` has a reader for each. `rows` finds the table in text and sheets,
and `clocks` finds the time axis. Each format's library is imported on first use.
"""

from nlss_algo.readers.opening import EXTENSIONS, Unopened, read_file

__all__ = ["EXTENSIONS", "Unopened", "read_file"]
