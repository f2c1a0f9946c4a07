"""Keep allocation fast.

MicroPython looks for free memory from the first free block on, and moves that mark only when it
hands out a single block. One small hole early in the heap therefore makes every larger request,
which includes the frame of most Python calls, scan all the memory in use: some 50,000 cycles on
an RP2040. Filling the small holes with garbage lets the mark move up to the open space.
"""

import micropython
from micropython import const

FRAMES_ON_HEAP = not hasattr(micropython, "pystack_use")  # The image has a stack for them.

_LARGE_WORDS = const(44)
_MOST_ROUNDS = const(100)

holes_needed = False  # On a board that is short of heap: see runtime/relief.py.


def plug_holes(large_words: int = _LARGE_WORDS, most_rounds: int = _MOST_ROUNDS) -> int:
    """Use up the holes before the first large one, four blocks at a time. Returns its address."""
    if holes_needed:
        return 0
    open_space = id((None,) * large_words)
    for round_ in range(most_rounds):
        if id(((((round_,),),),)) > open_space:
            break
    return open_space
