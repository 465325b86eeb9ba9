# openssl-headers TARGET: for a build that loads the system's own OpenSSL when TLS is first used.
# They are the same for every 64-bit Unix. A Mac has the library from Homebrew.

"$tools/debian" bookworm download libssl-dev
dpkg-deb --extract libssl-dev*.deb .
mkdir -p "$out/include/openssl" "$out/lib/pkgconfig" "$out/licences"
cp usr/include/openssl/* usr/include/*/openssl/* "$out/include/openssl"

homebrew=/usr/local
[[ $1 != macos-aarch64 ]] || homebrew=/opt/homebrew
printf '%s\n' "libdir=$homebrew/opt/openssl@3/lib" "Name: openssl" "Description: headers" \
    "Version: 3.0" "Cflags: -I$out/include" >"$out/lib/pkgconfig/openssl.pc"
