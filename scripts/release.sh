#!/bin/bash
# Builds release archives and Python wheels for Linux, macOS and Windows on amd64 and arm64.
# usage: scripts/release.sh VERSION [FOLDER]      needs: go, tar, zip, python3 with venv
set -euo pipefail
version=${1:?usage: scripts/release.sh VERSION [FOLDER]}
root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${2:-$root/dist}"
dist=$(cd "${2:-$root/dist}" && pwd)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
cd "$stage"

python3 -m venv builder
builder/bin/pip install --quiet --disable-pip-version-check hatchling
# The binaries are static, so one wheel serves every Linux.
# shellcheck disable=SC2034 # read by name below
declare -r linux_amd64=manylinux2014_x86_64.musllinux_1_1_x86_64 linux_arm64=manylinux2014_aarch64.musllinux_1_1_aarch64 \
  darwin_amd64=macosx_12_0_x86_64 darwin_arm64=macosx_12_0_arm64 windows_amd64=win_amd64 windows_arm64=win_arm64

for os in linux darwin windows; do
  for arch in amd64 arm64; do
    name=ballsample-$version-$os-$arch
    mkdir "$name"
    CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -C "$root" -trimpath \
      -ldflags "-s -w -X main.version=$version" -o "$stage/$name/" ./cmd/ballsample
    platform=${os}_$arch binary=("$stage/$name"/ballsample*)
    (cd "$root/python" && BALLSAMPLE_VERSION=$version BALLSAMPLE_BINARY=${binary[0]} BALLSAMPLE_PLATFORM=${!platform} \
      "$stage/builder/bin/hatchling" build --target wheel --directory "$stage" >/dev/null)
    cp -R "$root"/{README.md,LICENSE,docs,examples,octave} "$name"
    if [[ $os == windows ]]; then
      zip -qr "$name.zip" "$name"
    else
      tar -czf "$name.tar.gz" "$name"
    fi
  done
done

sum=(sha256sum)
command -v sha256sum >/dev/null || sum=(shasum -a 256)
"${sum[@]}" -- *.tar.gz *.zip *.whl >SHA256SUMS
mv -- *.tar.gz *.zip *.whl SHA256SUMS "$dist"
echo "wrote $dist"
