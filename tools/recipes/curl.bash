# curl TARGET: plain HTTP alone, which is all that `mclab ctl` speaks.
# key: tools/library.bash tools/recipes/toolchain.bash
source "$tools/library.bash"

unpack curl
with_cmake libcurl -DHTTP_ONLY=ON -DBUILD_CURL_EXE=OFF -DCURL_ENABLE_SSL=OFF -DCURL_ZLIB=OFF \
    -DUSE_LIBIDN2=OFF -DCURL_USE_{LIBPSL,LIBSSH2}=OFF -DENABLE_MANUAL=OFF -DPICKY_COMPILER=OFF \
    -DCURL_DISABLE_{ALTSVC,COOKIES,CRYPTO_AUTH,DOH,HSTS,NETRC,PROGRESS_METER}=ON
cp -r include/curl "$out/include"
provide libcurl out/lib/libcurl.a
