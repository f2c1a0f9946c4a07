"""ESP32-S3 DevKitC-1: GPIO numbers, clear of the strapping, USB, flash and PSRAM pins."""

TITLE = "ESP32-S3 DevKitC-1"
CHIP = "ESP32S3"  # As os.uname().machine ends.
ARCHITECTURE = "xtensawin"
BUILD = "ports/esp32 BOARD=ESP32_GENERIC_S3"  # For `make -C` in MicroPython.
BASE = "esp32"  # The folder that supplies the other files.

ECG_SPI = 1
ECG_MISO, ECG_CS, ECG_SCK, ECG_MOSI, ECG_DRDY = 13, 10, 12, 11, 14
DISPLAY_SPI = 2
DISPLAY_DC, DISPLAY_CS, DISPLAY_SCK, DISPLAY_MOSI, DISPLAY_RESET = 8, 18, 17, 16, 15
KEYS = (4, 5, 6, 7, 9)  # Each closes to ground.
LAMP_RED, LAMP_GREEN, LAMP_BLUE = 40, 41, 42
BUZZER = 21
PULSE = 1
MARKER = 2
