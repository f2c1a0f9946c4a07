"""One file that holds MicroPython and the whole monitor."""

from cardiolet.device.image.build import Image, build_image

__all__ = ["Image", "build_image"]
