# jansson TARGET
# key: tools/library.bash tools/recipes/toolchain.bash
source "$tools/library.bash"

unpack jansson
with_cmake jansson -DJANSSON_BUILD_DOCS=OFF -DJANSSON_WITHOUT_TESTS=ON -DJANSSON_EXAMPLES=OFF
cp out/include/*.h "$out/include"
provide jansson out/lib/libjansson.a
