# curl TARGET: plain HTTP alone, which is all that `mclab ctl` speaks.
# key: tools/library.bash tools/recipes/toolchain.bash
source "$tools/library.bash"

unpack curl
# On macOS it would link two frameworks, which we do not have, to reach IPv4 from IPv6 networks.
sed -i '/define CURL_OSX_CALL_COPYPROXIES/d' lib/curl_setup.h
with_cmake libcurl -DHTTP_ONLY=ON -DBUILD_CURL_EXE=OFF -DCURL_ENABLE_SSL=OFF -DCURL_ZLIB=OFF \
    -DUSE_LIBIDN2=OFF -DCURL_USE_{LIBPSL,LIBSSH2}=OFF -DENABLE_MANUAL=OFF -DPICKY_COMPILER=OFF \
    -DCURL_DISABLE_{ALTSVC,COOKIES,CRYPTO_AUTH,DOH,HSTS,NETRC,PROGRESS_METER}=ON \
    -D{SYSTEMCONFIGURATION,COREFOUNDATION}_FRAMEWORK=unused
cp -r include/curl "$out/include"
provide libcurl out/lib/libcurl.a
