"""MATLAB files, from version 4 to 7.3."""

from nlss_algo.readers.formats.matlab.file import read

__all__ = ["read"]
