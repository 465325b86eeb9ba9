# xxhash TARGET
# key: tools/library.bash tools/recipes/toolchain.bash
source "$tools/library.bash"

unpack xxhash
by_hand xxhash.c
cp xxhash.h "$out/include"
provide libxxhash out.a
