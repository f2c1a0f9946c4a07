"""Raspberry Pi Pico: GPIO numbers. The host reads this file too, to flash, emulate and draw."""

TITLE = "Raspberry Pi Pico"
CHIP = "RP2040"  # As os.uname().machine ends.
ARCHITECTURE = "armv6m"
BUILD = "ports/rp2 BOARD=RPI_PICO"  # For `make -C` in MicroPython.

ECG_MISO, ECG_CS, ECG_SCK, ECG_MOSI, ECG_DRDY = 16, 17, 18, 19, 20
DISPLAY_SPI = 1
DISPLAY_DC, DISPLAY_CS, DISPLAY_SCK, DISPLAY_MOSI, DISPLAY_RESET = 8, 9, 10, 11, 12
KEYS = (2, 3, 4, 5, 7)  # Each closes to ground.
LAMP_RED, LAMP_GREEN, LAMP_BLUE = 13, 14, 15
BUZZER = 6
PULSE = 26
MARKER = 22
