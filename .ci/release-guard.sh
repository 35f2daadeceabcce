#!/bin/bash
# Compares the exported API with that of every release in testdata/released. Then it
# breaks a copy in two ways, to show that this and the recorded outputs catch a break.
set -euo pipefail
root=$PWD module=$(go list -m)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

for recording in testdata/released/*.json; do
  commit=$(basename "$recording" .json)
  mkdir "$work/$commit"
  git archive "$commit" | tar -x -C "$work/$commit"
  (cd "$work/$commit" && apidiff -m -w "$work/$commit.api" "$module")
done

# apidiff exits with 0 whatever it finds.
api_breaks() {
  for api in "$work"/*.api; do
    apidiff -m -incompatible "$api" "$module" 2> >(grep -v '^Ignoring internal package' >&2) || echo "apidiff failed"
  done
}
breaks=$(api_breaks)
[[ -z $breaks ]] || { echo "$breaks"; exit 1; }
echo "-- the released API is intact"

mkdir "$work/copy"
git ls-files -z --cached --others --exclude-standard | tar -c --null -T - | tar -x -C "$work/copy"
cd "$work/copy"

echo "-- a renamed export is caught"
sed -i 's/\bSampleComplex\b/ComplexSample/' ball/ball.go
api_breaks | grep 'SampleComplex: removed'
cp "$root/ball/ball.go" ball

echo "-- a changed stream is caught"
sed -i 's/0x9E3779B97F4A7C15/0x9E3779B97F4A7C17/' internal/base/rng/stream.go
if go test ./cmd/ballsample -run ReleasedOutputs >"$work/log"; then
  echo "it was not"
  exit 1
fi
grep -o -m 1 'sample -n 3 -m 5 --seed 1: got' "$work/log"
