# Follows the board's own mpconfigboard.cmake.
list(APPEND MICROPY_DEF_BOARD MP_CONFIGFILE=\"rp2.h\")

# The interpreter's core is compiled for speed, and the rest for size.
foreach(name argcheck bc binary gc nativeglue obj objarray objboundmeth objfun objgenerator objlist
        objtuple objtype pystack qstr runtime smallint)
    set_source_files_properties(${MICROPY_DIR}/py/${name}.c PROPERTIES COMPILE_OPTIONS -O2)
endforeach()

# MicroPython divides to look up any name, and again at each step of a search, and a Cortex-M0+ has
# no instruction for that. So a copy of map.c is compiled that compares instead. If a later
# MicroPython words these lines otherwise, the copy is the same as the original.
file(READ ${MICROPY_DIR}/py/map.c map_c)
string(REPLACE "(pos + 1) % map->alloc" "pos + 1 == map->alloc ? 0 : pos + 1" map_c "${map_c}")
string(REPLACE "MAP_CACHE_ENTRY(index) % (map)->alloc"
    "MAP_CACHE_ENTRY(index) < (map)->alloc ? MAP_CACHE_ENTRY(index) : 0" map_c "${map_c}")
file(WRITE ${CMAKE_BINARY_DIR}/map.c "${map_c}")
set_source_files_properties(${MICROPY_DIR}/py/map.c PROPERTIES HEADER_FILE_ONLY ON)
set_source_files_properties(${CMAKE_BINARY_DIR}/map.c PROPERTIES COMPILE_OPTIONS -O2)
list(APPEND MICROPY_SOURCE_BOARD ${CMAKE_BINARY_DIR}/map.c)
