pkg_check_modules(CLI_DEPS REQUIRED IMPORTED_TARGET GLOBAL libcurl libedit)

# Everything but main() is a library, so that unit tests and fuzzers can call it.
mclab_sources(sources EXCLUDE ^main\\.c$)
add_library(mclab_cli STATIC ${sources})
target_link_libraries(mclab_cli PUBLIC mclab_control PkgConfig::CLI_DEPS)

add_executable(mclab main.c)
target_link_libraries(mclab PRIVATE mclab_cli)
