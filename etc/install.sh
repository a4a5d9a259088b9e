#!/bin/sh
# Usage: install.sh FROM TO. Installs the configuration and the labs, but never over a file that is there.
set -eu
cd "$1"
for file in *.conf labs/*.conf; do
    target=${DESTDIR:-}$2/$file
    if [ -e "$target" ]; then
        echo "Keeping $target"
    else
        echo "Installing $file to $target"
        install -D -m 644 "$file" "$target"
    fi
done
