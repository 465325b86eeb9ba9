# cmocka TARGET: for the unit tests only.
# key: tools/library.bash tools/recipes/toolchain.bash
source "$tools/library.bash"

unpack cmocka
with_cmake cmocka-static -DWITH_STATIC_LIB=ON -DWITH_EXAMPLES=OFF
cp include/cmocka.h "$out/include"
provide cmocka out/src/libcmocka-static.a
