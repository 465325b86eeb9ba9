# memcached VERSION: bin/memcached and bin/memcached-tool, from the Debian release that has this
# version. It brings that release's libraries, down to libc, so it runs on the other releases too.

case $1 in
1.6.18) release=bookworm libraries=(libevent-2.1-7 libssl3 libdb5.3) ;;
1.6.38) release=trixie libraries=(libevent-2.1-7t64 libssl3t64 libdb5.3t64 libzstd1 zlib1g) ;;
*) echo "no Debian release that we know has memcached $1" && exit 1 ;;
esac

"$tools/debian" "$release" download memcached libc6 libgcc-s1 libsasl2-2 libsasl2-modules \
    libsasl2-modules-db "${libraries[@]}"
mkdir -p "$out/bin" "$out/root/usr/lib"
ln -s usr/lib "$out/root/lib"
for package in *.deb; do
    dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$out/root"
done

loader=$(find "$out"/root/usr/lib/*-linux-* -name 'ld-linux*')
cat >"$out/bin/memcached" <<TEXT
#!/bin/sh
export SASL_PATH="${loader%/*}/sasl2"
exec "$loader" --library-path "${loader%/*}" --argv0 memcached "$out/root/usr/bin/memcached" "\$@"
TEXT
chmod +x "$out/bin/memcached"
ln -s ../root/usr/share/memcached/scripts/memcached-tool "$out/bin"
[[ $("$out/bin/memcached" -V) == "memcached $1" ]]
