pkg_check_modules(CLIENT_DEPS REQUIRED IMPORTED_TARGET GLOBAL zlib inih libxxhash libmd)
find_library(RHASH_LIBRARY rhash REQUIRED)

mclab_layer(mclab_client USES mclab_common PkgConfig::CLIENT_DEPS ${RHASH_LIBRARY} m)
