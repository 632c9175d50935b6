#!/bin/sh
# Packs a built `kugel` with its manual, as FOLDER/kugel-VERSION-MACHINE.tar.gz, and prints that path.
set -eu

[ $# -eq 2 ] || { echo "usage: $0 BINARY FOLDER" >&2; exit 2; }
project=$(dirname "$0")/..
name=$("$1" --version | tr ' ' -)-$(uname -m)-linux

staging=$(mktemp -d)
trap 'rm -rf "$staging"' EXIT
mkdir -p "$staging/$name" "$2"
cp -R "$project/docs" "$project/python" "$project/scripts/set-up.sh" "$staging/$name"
find "$project" -maxdepth 1 -name '*.md' -exec cp -t "$staging/$name" {} +
cp "$1" "$staging/$name/kugel"
tar --create --gzip --sort=name --owner=0 --group=0 --numeric-owner --mode=go=u-w \
    --directory "$staging" "$name" >"$staging/archive"
mv "$staging/archive" "$2/$name.tar.gz"
echo "$2/$name.tar.gz"
