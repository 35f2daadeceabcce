#!/bin/bash
# Installs the committed project by the very steps that docs/install.md prints, outside the checkout.
set -euo pipefail
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git init --quiet --initial-branch=main "$work/clone"
git -C "$work/clone" fetch --quiet --update-shallow "$root" HEAD
git -C "$work/clone" reset --quiet --hard FETCH_HEAD
cd "$work/clone"
export CGO_ENABLED=0 GOBIN=$work/bin PATH=$work/bin:$PATH GIT_CONFIG_GLOBAL=$work/gitconfig

# printed gives the commands of a block on that page, by its heading and its number under it.
printed() {
  awk -v heading="## $1" -v wanted="${2:-1}" '
    /^## / { within = ($0 == heading); number = 0 }
    /^```/ { inside = ($0 == "```bash"); number += inside; next }
    within && inside && number == wanted { print; found = 1 }
    END { exit !found }' "$root/docs/install.md" | sed "s|/path/to/ballsample|$work/clone|"
}

echo "-- the command"
printed "The command" | bash -eux
want=$("$GOBIN/ballsample" sample -n 2 -m 3 --seed 1)

for way in 1 2; do
  echo "-- the Go library, with the manual's first program, in way $way"
  mkdir "$work/program$way"
  (
    cd "$work/program$way"
    awk '/^```/ { if (inside) exit; inside = ($0 == "```go"); next } inside' "$root/docs/go.md" >main.go
    go mod init example.com/program
    printed "The Go library" $way | bash -eux
    go run . | grep -F -- "${want%%,*}"
  )
done

echo "-- release archives"
printed "Making a release" | bash -eux
[[ $(wc -l <dist/SHA256SUMS) == 12 ]]
name=ballsample-v1.0.0-linux-$(go env GOARCH)
tar -xzf "dist/$name.tar.gz" -C "$work"
[[ -f $work/$name/octave/ballsample.m ]]
"$work/$name/ballsample" --version | grep v1.0.0
[[ $("$work/$name/ballsample" sample -n 2 -m 3 --seed 1) == "$want" ]]

echo "-- the Python package, in each way"
/usr/bin/python3 -m venv --system-site-packages "$work/python"
printed "The Python package" | while read -r line; do
  path=$work/python/bin:$PATH
  [[ $line != *"needs no Go" ]] || path=$work/python/bin
  "$work/python/bin/pip" uninstall --quiet --yes ballsample
  PATH=$path PIP_QUIET=1 "$BASH" -euxc "$line" </dev/null
  [[ $("$work/python/bin/python" -c 'import ballsample; print(*ballsample.sample(2, 3, seed=1)[0], sep=",")') == "${want%%$'\n'*}" ]]
  [[ $("$work/python/bin/ballsample" sample -n 2 -m 3 --seed 1) == "$want" ]]
done
printed "The Python package" 2 | PATH=$work/python/bin:$PATH PIP_QUIET=1 bash -eux
compgen -G 'wheels/ballsample-*.whl'
[[ $("$work/python/bin/python" -c 'import ballsample; print(ballsample.__version__)') == 1.0.0 ]]
[[ $("$work/python/bin/python" -c 'from importlib.metadata import metadata; print(metadata("ballsample").json["description"])') == *spectral-norm* ]]

echo "-- completion"
# shellcheck disable=SC2016 # the inner shells expand these
{
  complete='COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _ballsample; echo "${COMPREPLY[*]}"'
  [[ $(bash -c 'source <(ballsample completion bash); COMP_WORDS=(ballsample si); '"$complete") == sigma ]]
  [[ $(bash -c 'source <(ballsample completion bash); COMP_WORDS=(ballsample check x --al); '"$complete") == --alpha ]]
  [[ $(bash -c 'source <(ballsample completion bash); COMP_WORDS=(ballsample sample --method z); '"$complete") == zrecursion ]]
  [[ $(bash -c 'source <(ballsample completion bash); COMP_WORDS=(ballsample law --index = l); '"$complete") == last ]]
  [[ $(bash -c 'source <(ballsample completion bash); COMP_WORDS=(ballsample law --index=l); '"$complete") == --index=last ]]
  HOME=$work zsh -c 'source <(ballsample completion zsh); [[ $_comps[ballsample] == *_ballsample ]]'
}
HOME=$work fish -c 'ballsample completion fish | source; complete -C "ballsample sample --dtype "' | grep f32
