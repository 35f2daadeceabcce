#!/bin/bash
# Runs the Windows build under Debian's Wine. Seeded output must equal Linux's, and the tests of files
# and faults must pass. Wine is not Windows: it has no symbolic links, and sends no Ctrl-C here.
set -euo pipefail
cd "$(dirname "$0")/.."
project=$PWD
work=$(mktemp -d)
export WINEPREFIX=$work/prefix WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=' CGO_ENABLED=0 LC_ALL=C.UTF-8
wine=(timeout 600 /usr/lib/wine/wine64)
trap '/usr/lib/wine/wineserver64 --kill || true; rm -rf "$work"' EXIT # only this prefix's server

"${wine[@]}" wineboot --init >"$work/boot.log" 2>&1 || { cat "$work/boot.log"; exit 1; }

# Go takes its random bytes from a library that Wine 8 lacks. This one forwards to an older function.
printf 'LIBRARY bcryptprimitives\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$work/prng.def"
ld -m i386pep --shared -e 0 -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll" "$work/prng.def"

# Wine 8 also lacks the call with which os.RemoveAll starts, and says so in a way that Go does not expect.
# Go has a switch for its older way, which the tests' builds turn on.
deleter=$(go env GOROOT)/src/internal/syscall/windows/at_windows.go
sed 's/^var TestDeleteatFallback bool$/var TestDeleteatFallback = true/' "$deleter" >"$work/at_windows.go"
grep -q 'TestDeleteatFallback = true' "$work/at_windows.go"
printf '{"Replace": {"%s": "%s"}}' "$deleter" "$work/at_windows.go" >"$work/overlay.json"
windows_go() { GOOS=windows GOARCH=amd64 go "$1" -overlay "$work/overlay.json" "${@:2}"; }

windows_go test -vet=off -exec "${wine[*]}" ./internal/sys/output ./perturb
windows_go test -vet=off -exec "${wine[*]}" -run 'ClosedPipe|Destroys|NullDevice|AreKept|Scripts/(refusals|sample)' ./cmd/ballsample

go build -o "$work/ballsample" ./cmd/ballsample
windows_go build -o "$work/ballsample.exe" ./cmd/ballsample

# seeded FOLDER COMMAND… fills a new folder with what that command writes.
seeded() {
  mkdir -p "$1/model/encoder"
  cd "$1"
  shift
  cp "$project/testdata/released/model.safetensors" model
  cp "$project/testdata/released/experts.safetensors" model/encoder/model.safetensors
  "$@" sample -n 300 -m 700 --dtype f32 --seed 1 --format npy >large.npy
  "$@" sample --blocks real-scalar:2,complex:2x3:2,hermitian:3 --count 200 --seed 1 -o blocks.mat
  "$@" sample -n 3 -m 4 --norm entrywise:1.5 --count 50 --seed 1 -o 'ℓp draws.csv'
  "$@" check blocks.mat --blocks real-scalar:2,complex:2x3:2,hermitian:3 --format json >check.json
  "$@" sigma -n 24 --method pfaffian --digits 40 --seed 1 >sigma.csv
  "$@" law -n 100 -m 500 --index last --at 0.68 >law.txt
  "$@" perturb model -o noisy --radius 0.1 --relative --seed 1 --quiet --format json >perturb.json
}
(seeded "$work/linux" "$work/ballsample")
(seeded "$work/windows" "${wine[@]}" "$work/ballsample.exe")
diff -r "$work/linux" "$work/windows"
echo "the Windows build gives the same bytes under Wine"
