"""ESP32 DevKitC: GPIO numbers. The strapping pins 2, 5, 12 and 15 only drive inputs."""

TITLE = "ESP32 DevKitC"
CHIP = "ESP32"  # As os.uname().machine ends.
ARCHITECTURE = "xtensawin"
BUILD = "ports/esp32 BOARD=ESP32_GENERIC"  # For `make -C` in MicroPython.

ECG_SPI = 2
ECG_MISO, ECG_CS, ECG_SCK, ECG_MOSI, ECG_DRDY = 19, 21, 18, 23, 35
DISPLAY_SPI = 1
DISPLAY_DC, DISPLAY_CS, DISPLAY_SCK, DISPLAY_MOSI, DISPLAY_RESET = 2, 15, 14, 13, None
KEYS = (32, 33, 25, 26, 16)  # Each closes to ground.
LAMP_RED, LAMP_GREEN, LAMP_BLUE = 27, 22, 4
BUZZER = 12
PULSE = 34
MARKER = 5
