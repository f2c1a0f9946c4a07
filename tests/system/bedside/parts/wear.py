"""A part for the firmware that puts the record on a Pico's littlefs, and counts the erases."""

from runtime.flash import BLOCK_BYTES, Flash


def attach(loop):
    flash = Flash()
    flash.power_on()
    flash.changes = []

    def count():
        erases = sum(len(data) == BLOCK_BYTES for _, _, data in flash.changes)
        flash.changes.clear()
        loop.emit("erases", loop.monitor.block.now, {"count": erases})

    loop.commands["count_erases"] = count
