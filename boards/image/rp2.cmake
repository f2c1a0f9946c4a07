# Follows the board's own mpconfigboard.cmake.
list(APPEND MICROPY_DEF_BOARD MP_CONFIGFILE=\"rp2.h\")

# The interpreter's core is compiled for speed, and the rest for size.
foreach(name bc binary gc nativeglue obj objarray objboundmeth objfun objgenerator objlist objtuple
        objtype pystack qstr runtime smallint)
    set_source_files_properties(${MICROPY_DIR}/py/${name}.c PROPERTIES COMPILE_OPTIONS -O2)
endforeach()
