# Built from the two layers it needs, not from libmclab, so that it links only libuv and libc.
mclab_sources(sources)
add_executable(mclabd ${sources})
target_link_libraries(mclabd PRIVATE mclab_server mclab_common Threads::Threads)
