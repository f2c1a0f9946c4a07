#!/bin/bash
# Install the ARM toolchain, and make OUT_DIR/tree: MicroPython's sources, complete for its rp2 port.
. "$(dirname "$0")/debian.sh"

install_missing build-essential cmake xz-utils gcc-arm-none-eabi libnewlib-arm-none-eabi \
    libstdc++-arm-none-eabi-dev libstdc++-arm-none-eabi-newlib
TREE=$WORK/tree
fetch_micropython "$TREE"
fetch_source "$PICO_SDK" "$TREE/lib/pico-sdk"
rm -rf "$TREE"/{docs,tests}

# TinyUSB's sources come in a binary package.
suite_apt download "$TINYUSB"
mkdir -p "$TREE/lib/tinyusb"
dpkg-deb --fsys-tarfile "$WORK"/apt/tinyusb-source_*.deb |
    tar -x -C "$TREE/lib/tinyusb" --strip-components=4 ./usr/src/tinyusb

# Do without mbedTLS and micropython-lib, which Debian does not ship.
cd "$TREE/ports/rp2"
sed -i -E '/MICROPY_SSL_MBEDTLS ON|micropy_lib_mbedtls|mbedtls_port\.c/d' CMakeLists.txt
sed -i -E 's/(#define MICROPY_(SSL_MBEDTLS|PY_HASHLIB_SHA1|PY_HASHLIB_MD5|PY_CRYPTOLIB) +)\(1\)/\1(0)/' mpconfigport.h
sed -i '/^require(/d' boards/manifest.py

rm -rf "$OUT/tree"
mv "$TREE" "$OUT/tree"
