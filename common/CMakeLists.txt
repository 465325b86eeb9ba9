pkg_check_modules(LIBUV REQUIRED IMPORTED_TARGET GLOBAL libuv>=1.44)

# The folders of os/ that are for other systems: see os/README.md.
if(WIN32)
    set(others "unix|linux|portable")
elseif(LINUX AND NOT MCLAB_PORTABLE)
    set(others "windows|portable")
else()
    set(others "windows|linux")
endif()

mclab_layer(mclab_common EXCLUDE "^os/(${others}|daemon)/" USES Threads::Threads PkgConfig::LIBUV)
