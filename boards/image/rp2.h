// How the image's MicroPython differs from the stock one. docs/performance.md says what each gains.
#include <mpconfigport.h>

// With one thread, no call looks up its thread and no allocation takes a lock.
#undef MICROPY_PY_THREAD
#undef MICROPY_THREAD_YIELD
#define MICROPY_PY_THREAD (0)

// The frames of Python calls go on a stack of their own, and never on the heap.
#define MICROPY_ENABLE_PYSTACK (1)
#undef MICROPY_BOARD_STARTUP
#define MICROPY_BOARD_STARTUP() do { \
        static mp_obj_t frames[1024]; \
        mp_pystack_init(frames, frames + MP_ARRAY_SIZE(frames)); \
} while (0)

// Where each name was last found. The firmware has far more names than the usual 128 places.
#define MICROPY_OPT_MAP_LOOKUP_CACHE_SIZE (2048)

// When this stack overflows, a collection goes through the whole heap again.
#define MICROPY_ALLOC_GC_STACK_SIZE (512)

// Left out, to make room for the firmware in front of the file system.
#undef MICROPY_VFS_FAT
#undef MICROPY_HW_ENABLE_USB_RUNTIME_DEVICE
#define MICROPY_VFS_FAT (0)
#define MICROPY_HW_ENABLE_USB_RUNTIME_DEVICE (0)
#define MICROPY_PY_ASYNCIO (0)
#define MICROPY_PY_BUILTINS_COMPLEX (0)
#define MICROPY_PY_CMATH (0)
#define MICROPY_PY_MATH_SPECIAL_FUNCTIONS (0)
