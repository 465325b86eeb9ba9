pkg_check_modules(CONTROL_DEPS REQUIRED IMPORTED_TARGET GLOBAL libmicrohttpd jansson)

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

mclab_sources(sources)
add_library(mclab_control STATIC ${sources} assets.c)
target_link_libraries(mclab_control PUBLIC mclab_static PkgConfig::CONTROL_DEPS)

# The pytest plugin loads this beside libmclab, to serve the API of a cluster in pytest's process.
add_library(mclab_control_module MODULE http.c)
set_target_properties(mclab_control_module PROPERTIES OUTPUT_NAME mclab-control)
target_link_libraries(mclab_control_module PRIVATE mclab_control)
