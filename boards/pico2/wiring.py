"""Raspberry Pi Pico 2: GPIO numbers, the same as the Pico's."""

TITLE = "Raspberry Pi Pico 2"
CHIP = "RP2350"  # As os.uname().machine ends.
ARCHITECTURE = "armv7emsp"
BUILD = "ports/rp2 BOARD=RPI_PICO2"  # For `make -C` in MicroPython.
BASE = "pico"  # The folder that supplies the other files.

ECG_MISO, ECG_CS, ECG_SCK, ECG_MOSI, ECG_DRDY = 16, 17, 18, 19, 20
DISPLAY_SPI = 1
DISPLAY_DC, DISPLAY_CS, DISPLAY_SCK, DISPLAY_MOSI, DISPLAY_RESET = 8, 9, 10, 11, 12
KEYS = (2, 3, 4, 5, 7)  # Each closes to ground.
LAMP_RED, LAMP_GREEN, LAMP_BLUE = 13, 14, 15
BUZZER = 6
PULSE = 26
MARKER = 22
