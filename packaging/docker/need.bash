#!/bin/bash
# need.bash DEPENDENCY...: installs what the image lacks. If that is nothing, no network is used.
set -eu
apt-get -qq -y --no-download --no-install-recommends satisfy "$@" 2>/dev/null && exit
apt-get -qq update
DEBIAN_FRONTEND=noninteractive apt-get -qq -y --no-install-recommends satisfy "$@"
rm -rf /var/lib/apt/lists/*
