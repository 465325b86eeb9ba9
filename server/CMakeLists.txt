# xxHash is compiled in from its header, so that mclabd links only libuv and libc.
pkg_check_modules(XXHASH REQUIRED libxxhash>=0.8)

# LOAD needs only OpenSSL's headers now, and opens the library when TLS is first used.
set(MCLAB_TLS LOAD CACHE STRING "How TLS gets OpenSSL: LOAD, LINK (for a static program) or OFF")
if(MCLAB_TLS STREQUAL LINK)
    pkg_check_modules(OPENSSL REQUIRED IMPORTED_TARGET GLOBAL openssl>=3)
    link_libraries(PkgConfig::OPENSSL)
elseif(MCLAB_TLS)
    pkg_check_modules(OPENSSL openssl>=3)
    set(libssl libssl.so.3)
    if(APPLE)
        set(libssl ${OPENSSL_LIBDIR}/libssl.3.dylib) # Homebrew's folders are not searched
    endif()
    include_directories(SYSTEM ${OPENSSL_INCLUDE_DIRS})
    add_compile_definitions(MCL_LIBSSL="${libssl}")
endif()
set(unused_tls absent)
if(NOT MCLAB_TLS OR NOT OPENSSL_FOUND)
    message(STATUS "Building without TLS, which needs OpenSSL 3")
    set(unused_tls "authority|context|openssl|stream")
endif()

mclab_layer(mclab_server EXCLUDE "^mclabd/|^tls/(${unused_tls})" USES mclab_common)
target_include_directories(mclab_server SYSTEM PUBLIC ${XXHASH_INCLUDE_DIRS})

add_subdirectory(mclabd)
