# libmd TARGET
# key: tools/library.bash tools/recipes/toolchain.bash
source "$tools/library.bash"

unpack libmd
with_configure
make -C src libmd.la
cp include/*.h "$out/include"
provide libmd src/.libs/libmd.a
