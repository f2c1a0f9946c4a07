#!/bin/bash
# Build OUT_DIR/micropython64: the unix port, for replays alone, compiled for speed and not for size.
# It leaves out threads, whose state costs a call to find, and has a larger cache of name look-ups.
# A profile-guided build was no faster.
. "$(dirname "$0")/../../device/image/debian.sh"

install_missing build-essential xz-utils
fetch_micropython "$WORK/micropython"
cd "$WORK/micropython/ports/unix"

make -s -j"$(nproc)" FROZEN_MANIFEST= MICROPY_PY_THREAD=0 MICROPY_PY_FFI=0 MICROPY_PY_SSL=0 \
    MICROPY_PY_BTREE=0 MICROPY_PY_SOCKET=0 MICROPY_VFS_FAT=0 MICROPY_VFS_LFS1=0 MICROPY_VFS_LFS2=0 \
    COPT='-O2 -DNDEBUG' CSUPEROPT=-O2 LDFLAGS_EXTRA='-O2 -flto=auto -no-pie' \
    CFLAGS_EXTRA='-g0 -flto -fno-pie -Wno-error -DMICROPY_OPT_MAP_LOOKUP_CACHE_SIZE=4096'
mv build-standard/micropython "$OUT/micropython64"
