#!/bin/bash
#SBATCH --job-name=ballsample
#SBATCH --requeue
#
# Makes TOTAL draws in parts of PER_TASK, one part for each array task from 0:
#
#   sbatch --array=0-9 sample.sbatch FOLDER SEED TOTAL PER_TASK -n 19 -m 50
#
# join.py joins the parts into what one run with --count TOTAL would give. A part gets its
# name only once it is on disk, so a requeued task keeps it or makes the same one again.
set -euo pipefail
folder=$1 seed=$2 total=$3 per_task=$4
shift 4
if ! [[ "$total $per_task" =~ ^[1-9][0-9]*\ [1-9][0-9]*$ ]]; then
  echo "TOTAL and PER_TASK must be positive, and in plain digits" >&2
  exit 2
fi

# Parts of two different runs must never meet in one folder.
mkdir -p "$folder"
settings="seed=$seed total=$total per_task=$per_task $*"
ln -sn "$settings" "$folder/settings" 2>/dev/null || true # atomic, even on NFS
if [[ $(readlink "$folder/settings") != "$settings" ]]; then
  echo "$folder holds a run with other settings: $(readlink "$folder/settings")" >&2
  exit 2
fi

part() { printf '%s/part-%07d.npy' "$folder" "$1"; }
count() { echo $((total - $1 * per_task < per_task ? total - $1 * per_task : per_task)); }

# finished TASK compares the part's size with what its header promises.
finished() {
  local file header pattern="'[<>][fc]([0-9]+)'.*\(([0-9]+), ([0-9]+), ([0-9]+)\)"
  file=$(part "$1")
  [[ -s $file ]] && header=$(head -c 128 "$file" | tail -c +11 | tr -d '\0') && [[ $header =~ $pattern ]] || return 1
  local -a size=("${BASH_REMATCH[@]}")
  ((size[2] == $(count "$1") && $(wc -c <"$file") == 128 + size[1] * size[2] * size[3] * size[4]))
}

task=$SLURM_ARRAY_TASK_ID last=$(((total - 1) / per_task))
if ((task <= last)) && ! finished "$task"; then
  unsynced=$folder/.unsynced-$task-$HOSTNAME-$$
  trap 'rm -f "$unsynced"' EXIT
  ballsample sample "$@" --seed "$seed" --first $((task * per_task)) --count "$(count "$task")" \
    --workers "${SLURM_CPUS_PER_TASK:-1}" --format npy -o "$unsynced"
  sync "$unsynced"
  mv "$unsynced" "$(part "$task")"
  sync "$folder"
fi

# An array that leaves out an end of the run must not look like a success.
for end in 0 "$last"; do
  if ((end < ${SLURM_ARRAY_TASK_MIN:-0} || end > ${SLURM_ARRAY_TASK_MAX:-last})) && ! finished "$end"; then
    echo "part $end is neither finished nor in this array: the run needs --array=0-$last" >&2
    exit 2
  fi
done
