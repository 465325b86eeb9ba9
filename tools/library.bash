# What the recipes of third-party libraries share. Each takes a target, and leaves in $out a static
# library with its headers, its pkg-config file and its licence.
# shellcheck disable=SC2154 # tools/fetch sets $out and $tools

target=$1
toolchain=$("$tools/fetch" toolchain "$target")
export CC=$toolchain/cc AR=$toolchain/ar RANLIB=$toolchain/ranlib
export CFLAGS="-O2 -g0 -DNDEBUG -fPIC -fvisibility=hidden -ffunction-sections -fdata-sections"
MAKEFLAGS=-j$(nproc)
export MAKEFLAGS
mkdir -p "$out/include" "$out/lib/pkgconfig" "$out/licences"

# unpack PACKAGE: copies Debian's source here.
unpack() {
    cp -a "$("$tools/fetch" source "$1")/tree/." .
    cp debian/copyright "$out/licences/$1.txt"
}

# by_hand FILE...: compiles the files into out.a, for a library that has nothing to configure.
by_hand() {
    # shellcheck disable=SC2086 # several flags
    "$CC" $CFLAGS -c "$@"
    "$AR" rcs out.a ./*.o
}

# with_cmake TARGET OPTION...
with_cmake() {
    cmake -B out -G Ninja --toolchain "$toolchain/toolchain.cmake" -DCMAKE_BUILD_TYPE=None \
        -DCMAKE_POLICY_VERSION_MINIMUM=3.5 -DBUILD_SHARED_LIBS=OFF -DBUILD_TESTING=OFF "${@:2}"
    cmake --build out --target "$1" --parallel "$(nproc)"
}

# with_configure OPTION...
with_configure() {
    local host=${target#*-}-linux-gnu
    [[ $target != macos-* ]] || host=${target#*-}-apple-darwin
    ./configure --host="$host" --build="$(uname -m)-build-linux-gnu" --disable-shared \
        --disable-dependency-tracking --disable-maintainer-mode "$@"
}

# provide MODULE ARCHIVE [LINKER_FLAG...]: installs the archive as a pkg-config module.
provide() {
    local version
    version=$(sed -En '1s/.*\(([0-9]+:)?([0-9.]*[0-9]).*/\2/p' debian/changelog)
    cp "$2" "$out/lib/lib${1#lib}.a"
    printf '%s\n' "Name: $1" "Description: $1" "Version: $version" "Cflags: -I$out/include" \
        "Libs: -L$out/lib -l${1#lib} ${*:3}" >"$out/lib/pkgconfig/$1.pc"
}
