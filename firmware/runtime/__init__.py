"""What keeps the monitor running on a board: capture, the main loop, storage and the link."""
