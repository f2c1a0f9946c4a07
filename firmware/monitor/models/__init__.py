"""Fitted weights for `monitor.network`. `cardiolet train` writes them."""
