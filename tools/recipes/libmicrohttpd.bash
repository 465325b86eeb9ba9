# libmicrohttpd TARGET: without TLS, logins and forms, which the control API does not use.
# key: tools/library.bash tools/recipes/toolchain.bash
source "$tools/library.bash"

unpack libmicrohttpd
with_configure --disable-{https,doc,examples,curl,dauth,bauth,postprocessor,httpupgrade}
make -C src/microhttpd libmicrohttpd.la
cp src/include/microhttpd.h "$out/include"
provide libmicrohttpd src/microhttpd/.libs/libmicrohttpd.a
