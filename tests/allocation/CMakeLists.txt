# One program, whose calls to the allocator go through starve.c and can be made to fail.

mclab_sources(sources)
add_executable(allocation ${sources})
target_link_libraries(allocation PRIVATE unit_helpers)
foreach(function malloc calloc realloc aligned_alloc strdup free mmap munmap)
    target_link_options(allocation PRIVATE LINKER:--wrap=${function})
endforeach()
set_target_properties(allocation PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/unit)
