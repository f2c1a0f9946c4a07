"""The display: the live traces, the alarm banner and the pages."""
