pkg_check_modules(CLI_DEPS REQUIRED IMPORTED_TARGET GLOBAL libmicrohttpd libcurl jansson libedit)

# The dashboard is compiled in, so that `mclab` is one file.
file(GLOB_RECURSE web_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/web
     web/*.css web/*.html web/*.js web/*.svg)
list(TRANSFORM web_files PREPEND web/ OUTPUT_VARIABLE web_paths)
add_custom_command(
    OUTPUT assets.c
    COMMAND ${CMAKE_COMMAND} -DROOT=${CMAKE_CURRENT_SOURCE_DIR}/web "-DFILES=${web_files}"
            -DOUTPUT=assets.c -P ${PROJECT_SOURCE_DIR}/cmake/Embed.cmake
    DEPENDS ${web_paths} ${PROJECT_SOURCE_DIR}/cmake/Embed.cmake
    VERBATIM)

# Everything but main() is a library, so that unit tests and fuzzers can call it.
mclab_sources(sources EXCLUDE ^main\\.c$)
add_library(mclab_cli STATIC ${sources} assets.c)
target_link_libraries(mclab_cli PUBLIC mclab_static PkgConfig::CLI_DEPS)

add_executable(mclab main.c)
target_link_libraries(mclab PRIVATE mclab_cli)
