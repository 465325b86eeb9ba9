# cmocka TARGET: for the unit tests only.
# key: tools/library.bash tools/recipes/toolchain.bash
source "$tools/library.bash"

unpack cmocka
# Release 1.1.5 defines uintptr_t itself, and without glibc takes Arm's pointers for 32 bits.
sed -i '1i #include <stdint.h>\n#define _UINTPTR_T_DEFINED' include/cmocka.h
with_cmake cmocka-static -DWITH_STATIC_LIB=ON -DWITH_EXAMPLES=OFF
cp include/cmocka.h "$out/include"
provide cmocka out/src/libcmocka-static.a
