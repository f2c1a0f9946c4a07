"""CSV, TSV and plain text, device exports included.

lines -> wide, packets, streams (to one sample a row) -> table (where the numbers are)
-> layout (what they mean) -> rows -> clock -> spool -> timing (with period and lag) -> samples
"""

from cardiolet.formats.text.reader import read_source

__all__ = ["read_source"]
