# zlib TARGET
# key: tools/library.bash tools/recipes/toolchain.bash
source "$tools/library.bash"

unpack zlib
CFLAGS+=" -Dfdopen=fdopen" # or it takes macOS for the classic Mac OS, which had none
by_hand {adler32,compress,crc32,deflate,inffast,inflate,inftrees,trees,uncompr,zutil}.c
cp zlib.h zconf.h "$out/include"
provide zlib out.a
