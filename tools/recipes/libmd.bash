# libmd TARGET: MD5, SHA-1 and SHA-256 alone.
# key: tools/library.bash tools/recipes/toolchain.bash
source "$tools/library.bash"

unpack libmd
touch config.h # which has nothing to say on a little-endian processor
echo "#define libmd_alias(alias, symbol)" >src/local-link.h # macOS has no aliases
by_hand -I. -Iinclude src/{md5,sha1,sha2}.c
cp include/*.h "$out/include"
provide libmd out.a
