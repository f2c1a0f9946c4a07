"""CSV, TSV and plain text, device exports included.

lines -> table (where the numbers are) -> layout (what they mean) -> rows -> timing -> spool
"""

from cardiolet.formats.text.reader import read_source

__all__ = ["read_source"]
