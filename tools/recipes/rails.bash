# rails: Debian 13's Active Support 7.2 and Dalli, a folder for each gem. They are plain Ruby, so
# Debian 12's Ruby runs them too.

"$tools/debian" trixie download ruby-activesupport ruby-concurrent ruby-connection-pool ruby-dalli \
    ruby-i18n ruby-tzinfo
for package in *.deb; do dpkg-deb --extract "$package" .; done
cp -R usr/share/rubygems-integration/all/gems/. "$out"
