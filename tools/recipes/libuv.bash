# libuv TARGET
# key: tools/library.bash tools/recipes/toolchain.bash
source "$tools/library.bash"

unpack libuv1
with_cmake uv_a
cp -r include/* "$out/include"
if [[ $target == windows-* ]]; then
    provide libuv out/libuv_a.a -lws2_32 -liphlpapi -luserenv -lpsapi
else
    provide libuv out/libuv_a.a
fi
