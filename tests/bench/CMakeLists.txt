# Every C file here is one program: checker_bench.c becomes bench/checker_bench.

file(GLOB sources CONFIGURE_DEPENDS *.c)
foreach(source IN LISTS sources)
    cmake_path(GET source STEM name)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE mclab_static)
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
endforeach()

pkg_check_modules(LIBMEMCACHED REQUIRED IMPORTED_TARGET libmemcached)
target_link_libraries(client_bench PRIVATE PkgConfig::LIBMEMCACHED)
