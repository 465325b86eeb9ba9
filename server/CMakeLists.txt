# xxHash is compiled in from its header, so that mclabd links only libuv and libc.
pkg_check_modules(XXHASH REQUIRED libxxhash>=0.8)

mclab_layer(mclab_server EXCLUDE ^mclabd/ USES mclab_common)
target_include_directories(mclab_server SYSTEM PUBLIC ${XXHASH_INCLUDE_DIRS})

add_subdirectory(mclabd)
