# toolchain TARGET: cc, ar, ranlib and toolchain.cmake, which compile for TARGET, and the licences
# of what they put in a program. The manylinux targets are for the wheel's shared library, which
# must use the same C library as Python.

processor=${1#*-}
llvm=/usr/lib/llvm-19/bin
sysroot=$out/sysroot
settings=
mkdir "$out/licences" "$sysroot"

# program NAME COMMAND...
program() {
    printf '#!/bin/sh\nexec %s"$@"\n' "$(printf '%q ' "${@:2}")" >"$out/$1"
    chmod +x "$out/$1"
}

# with_clang OPTION...
with_clang() {
    program cc $llvm/clang --start-no-unused-arguments --sysroot="$sysroot" -fuse-ld=lld "$@" \
        --end-no-unused-arguments
    program ar $llvm/llvm-ar
    program ranlib $llvm/llvm-ranlib
}

# from_debian PACKAGE...: unpacks them in the sysroot, with the kernel's headers and gcc's runtime.
from_debian() {
    local architecture=${processor/x86_64/amd64} package
    "$tools/debian" "bookworm:${architecture/aarch64/arm64}" download "$@" linux-libc-dev \
        libgcc-12-dev gcc-12-base
    for package in *.deb; do dpkg-deb --extract "$package" "$sysroot"; done
    cp "$sysroot/usr/share/doc/gcc-12-base/copyright" "$out/licences/libgcc.txt"
    gcc=$sysroot/usr/lib/gcc/$processor-linux-gnu/12
}

case $1 in
linux-*)
    system=Linux triple=$processor-linux-musl
    from_debian musl musl-dev
    cp "$sysroot/usr/share/doc/musl/copyright" "$out/licences/musl.txt"
    cp -r "$sysroot/usr/include/$triple"/* "$sysroot/usr/include/$processor-linux-gnu/asm" \
        "$sysroot/usr/include"
    cp "$sysroot/usr/lib/$triple"/*.[ao] "$gcc"/*.[ao] "$sysroot/usr/lib"
    with_clang --target="$triple" -static --unwindlib=none
    ;;
manylinux-*)
    system=Linux
    from_debian libc6 libc6-dev libssl-dev
    with_clang --target="$processor-linux-gnu" -static-libgcc
    ;;
macos-*) # Zig is only where the system's headers and the list of its functions come from.
    system=Darwin settings="set(CMAKE_INSTALL_NAME_TOOL $llvm/llvm-install-name-tool)"
    libc=$("$tools/fetch" conda zig=0.15.2)/lib/zig/libc
    mkdir -p "$sysroot/usr/lib"
    cp -r "$libc/include/any-macos-any" "$sysroot/usr/include"
    for name in System m pthread dl; do
        cp "$libc/darwin/libSystem.tbd" "$sysroot/usr/lib/lib$name.tbd"
    done
    with_clang --target="${processor/aarch64/arm64}-apple-macos12" -isysroot "$sysroot"
    ;;
windows-*)
    system=Windows triple=$processor-w64-mingw32 settings="set(CMAKE_RC_COMPILER $triple-windres)"
    program cc "$triple-gcc" -static
    program ar "$triple-ar"
    program ranlib "$triple-ranlib"
    cp /usr/share/doc/mingw-w64-common/copyright "$out/licences/mingw-w64.txt"
    ;;
esac

cat >"$out/toolchain.cmake" <<TEXT
set(CMAKE_SYSTEM_NAME $system)
set(CMAKE_SYSTEM_PROCESSOR $processor)
set(CMAKE_C_COMPILER "$out/cc")
set(CMAKE_AR "$out/ar" CACHE FILEPATH "")
set(CMAKE_RANLIB "$out/ranlib" CACHE FILEPATH "")
$settings

# Libraries come from CMAKE_PREFIX_PATH alone, and all of them are static.
set(CMAKE_FIND_ROOT_PATH "$out" \${CMAKE_PREFIX_PATH})
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
set(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_PACKAGE ONLY)
set(ENV{PKG_CONFIG_LIBDIR} "$out")
set(ENV{PKG_CONFIG_PATH} "")
set(PKG_CONFIG_ARGN --static CACHE STRING "")
TEXT
