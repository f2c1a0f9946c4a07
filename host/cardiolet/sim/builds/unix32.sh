#!/bin/bash
# Build OUT_DIR/micropython32: the unix port with the RP2040's word size. Needs an x86-64 host.
. "$(dirname "$0")/../../device/image/debian.sh"

install_missing build-essential gcc-multilib xz-utils
fetch_micropython "$WORK/micropython"
make -s -j"$(nproc)" -C "$WORK/micropython/mpy-cross"
cd "$WORK/micropython/ports/unix"

echo 'include("$(MPY_DIR)/extmod/asyncio")' >"$WORK/manifest.py"
make -s -j"$(nproc)" MICROPY_FORCE_32BIT=1 FROZEN_MANIFEST="$WORK/manifest.py" \
    MICROPY_PY_FFI=0 MICROPY_PY_SSL=0 MICROPY_PY_BTREE=0 \
    CFLAGS_EXTRA='-DMICROPY_FLOAT_IMPL=MICROPY_FLOAT_IMPL_FLOAT -msse2 -mfpmath=sse'
mv build-standard/micropython "$OUT/micropython32"
