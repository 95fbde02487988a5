"""One file a format, each giving the same tables of channels. Their libraries load on first use."""

from nlss_algo.readers.opening import EXTENSIONS, Unopened, read_file

__all__ = ["EXTENSIONS", "Unopened", "read_file"]
