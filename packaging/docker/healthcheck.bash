#!/bin/bash
# Succeeds if the server on this container's port 11211 answers `version`.
set -eu
exec 3<>/dev/tcp/127.0.0.1/11211
printf 'version\r\n' >&3
read -r -t 2 reply <&3
[[ $reply == VERSION* ]]
