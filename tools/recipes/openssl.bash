# openssl TARGET: what a TLS server needs.
# key: tools/library.bash tools/recipes/toolchain.bash
source "$tools/library.bash"

case $target in
linux-*) platform=$target libraries=() ;;
windows-*) platform=mingw64 libraries=(-lws2_32 -lcrypt32) ;;
esac

unpack openssl
# It reads no configuration file, because the machine's own is for another build of OpenSSL.
./Configure "$platform" --openssldir=/etc/ssl no-{shared,module,dso,engine,tests,autoload-config} \
    no-{legacy,deprecated,async,comp,cmp,cms,ct,dgram,dtls,ocsp,psk,srp,srtp,ssl-trace,ts} \
    no-{aria,bf,blake2,camellia,cast,cmac,dsa,ec2m,gost,idea,md4,mdc2,ocb,rc2,rc4,rmd160} \
    no-{scrypt,seed,siphash,siv,sm2,sm3,sm4,whirlpool}
make build_generated
make libssl.a libcrypto.a
cp -r include/openssl "$out/include"
cp libcrypto.a "$out/lib"
provide openssl libssl.a -lcrypto "${libraries[@]}"
