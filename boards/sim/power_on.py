"""Run the whole firmware as a board does.

Arguments: the rig's socket, a folder, a tick offset, the panel's cable, and perhaps a prelude.
"""

import os
import select
import sys

import virtual_time

virtual_time.install()
virtual_time.ticks_offset_us = int(sys.argv[3])
os.chdir(sys.argv[2])

_host = select.poll()
_host.register(sys.stdin, select.POLLIN)
_host.poll()  # So that no event comes before the host has asked for them.

for _path in sys.argv[5:]:
    sys.path.append(_path.rsplit("/", 1)[0])
    __import__(_path.rsplit("/", 1)[1][:-3])

__import__("runtime.start", None, None, ("start",)).start()
