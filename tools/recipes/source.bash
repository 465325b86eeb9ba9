# source PACKAGE: tree/, a source package of Debian 12 with Debian's patches applied.

"$tools/debian" bookworm source --download-only "$1"
dpkg-source --extract ./*.dsc "$out/tree"
