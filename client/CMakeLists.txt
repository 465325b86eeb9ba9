pkg_check_modules(CLIENT_DEPS REQUIRED IMPORTED_TARGET GLOBAL zlib libxxhash libmd)

mclab_layer(mclab_client USES mclab_common PkgConfig::CLIENT_DEPS m)

find_library(RHASH_LIBRARY rhash)
find_path(RHASH_HEADERS rhash.h)
if(RHASH_LIBRARY AND RHASH_HEADERS)
    target_link_libraries(mclab_client PUBLIC ${RHASH_LIBRARY})
    target_include_directories(mclab_client SYSTEM PRIVATE ${RHASH_HEADERS})
    target_compile_definitions(mclab_client PRIVATE MCL_HAVE_RHASH)
else()
    message(STATUS "Building without the tiger key transformer, which needs librhash")
endif()
