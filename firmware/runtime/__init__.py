"""What keeps the monitor running on a board: capture, the main loop, storage and the link."""

import gc

# Collect often until the loop runs. Otherwise the importer's garbage lies between everything that
# stays, and leaves a fifth of the heap in small holes.
gc.threshold(8192)
