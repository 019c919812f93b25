"""Tables in files, as people save them.

`read_table` finds the table in a file and leaves its cells as written. The `Table` then reads a
column as numbers, probabilities, yes and no, or text, and knows the line that each row came from,
so every error names its place. `write_table` writes the same rows back with result columns added.
"""

from lastcall._files.options import Column, ReadOptions
from lastcall._files.priorities import priorities
from lastcall._files.read import read_table
from lastcall._files.rows import ROW
from lastcall._files.table import Table
from lastcall._files.write import TABLE_SUFFIXES, TEXT_SUFFIXES, check_table, write_table

__all__ = [
    "ROW",
    "TABLE_SUFFIXES",
    "TEXT_SUFFIXES",
    "Column",
    "ReadOptions",
    "Table",
    "check_table",
    "priorities",
    "read_table",
    "write_table",
]
