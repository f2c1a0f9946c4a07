"""Boards: what they are, what goes on them, and looking after one over its serial port."""
