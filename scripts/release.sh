#!/bin/bash
# Builds release archives for Linux, macOS and Windows on amd64 and arm64.
# usage: scripts/release.sh VERSION [FOLDER]      needs: go, tar, zip
set -euo pipefail
version=${1:?usage: scripts/release.sh VERSION [FOLDER]}
root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${2:-$root/dist}"
dist=$(cd "${2:-$root/dist}" && pwd)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
cd "$stage"

for os in linux darwin windows; do
  for arch in amd64 arm64; do
    name=ballsample-$version-$os-$arch
    mkdir "$name"
    CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -C "$root" -trimpath \
      -ldflags "-s -w -X main.version=$version" -o "$stage/$name/" ./cmd/ballsample
    cp -R "$root"/{README.md,LICENSE,docs,examples} "$name"
    if [[ $os == windows ]]; then
      zip -qr "$name.zip" "$name"
    else
      tar -czf "$name.tar.gz" "$name"
    fi
  done
done

sum=(sha256sum)
command -v sha256sum >/dev/null || sum=(shasum -a 256)
"${sum[@]}" -- *.tar.gz *.zip >SHA256SUMS
mv -- *.tar.gz *.zip SHA256SUMS "$dist"
echo "wrote $dist"
