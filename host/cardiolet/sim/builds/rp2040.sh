#!/bin/bash
# Build OUT_DIR/firmware.bin: MicroPython for the Raspberry Pi Pico, with its REPL on UART0.
# OUT_DIR/tree is kept, so that whatever is put in its frozen/ can be linked in within seconds.
. "$(dirname "$0")/debian.sh"

install_missing build-essential cmake xz-utils gcc-arm-none-eabi libnewlib-arm-none-eabi \
    libstdc++-arm-none-eabi-dev libstdc++-arm-none-eabi-newlib
TREE=$OUT/tree
rm -rf "$TREE" "$OUT/frozen"
fetch_micropython "$TREE"
fetch_source "$PICO_SDK" "$TREE/lib/pico-sdk"
rm -rf "$TREE"/{docs,tests}
mkdir "$TREE/frozen"
echo 'include("$(PORT_DIR)/boards/manifest.py")' >"$TREE/frozen/manifest.py"
cd "$TREE/ports/rp2"

# Do without TinyUSB, mbedTLS and micropython-lib, which Debian does not ship.
sed -i -E '/MICROPY_SSL_MBEDTLS ON|micropy_lib_mbedtls|mbedtls_port\.c|mp_usbd[a-z_]*\.c|^ +(usbd|msc_disk)\.c/d
    /^ +tinyusb_(common|device)|wrap=dcd_event_handler/d' CMakeLists.txt
sed -i -E '/#include "(.*mp_usbd.*|tusb)\.h"/d' main.c mphalport.c modmachine.c
sed -i -E 's/(#define MICROPY_(SSL_MBEDTLS|PY_HASHLIB_SHA1|PY_HASHLIB_MD5|PY_CRYPTOLIB) +)\(1\)/\1(0)/' mpconfigport.h
sed -i '/^require(/d' boards/manifest.py
printf '#define %s\n' 'MICROPY_HW_ENABLE_USBDEV (0)' 'MICROPY_HW_ENABLE_UART_REPL (1)' >>boards/RPI_PICO/mpconfigboard.h

# Let poll() see waiting input on the UART, as it does on USB.
sed -i '/^    uintptr_t ret = 0;$/a\    ret |= ringbuf_peek(\&stdin_ringbuf) == -1 ? 0 : poll_flags \& MP_STREAM_POLL_RD;' mphalport.c

cmake -S . -B build -DMICROPY_BOARD=RPI_PICO -DPICO_NO_PICOTOOL=1 -DPICO_BUILD_DOCS=0 \
    -DMICROPY_FROZEN_MANIFEST="$TREE/frozen/manifest.py"
make -s -j"$(nproc)" -C build
mv build/firmware.bin "$OUT"
