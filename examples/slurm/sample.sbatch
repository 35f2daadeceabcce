#!/bin/bash
#SBATCH --job-name=ballsample
#SBATCH --requeue
#
# Makes TOTAL draws in parts of PER_TASK, one part for each array task from 0:
#
#   sbatch --array=0-9 sample.sbatch FOLDER SEED TOTAL PER_TASK -n 19 -m 50
#
# The parts, joined in order of name, equal one run with --count TOTAL. A part appears
# whole or not at all, so a requeued task keeps its part or makes the same one again.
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

first=$((SLURM_ARRAY_TASK_ID * per_task))
count=$((total - first < per_task ? total - first : per_task))
part=$(printf '%s/part-%07d.npy' "$folder" "$SLURM_ARRAY_TASK_ID")
if ((count > 0)) && [[ ! -e $part ]]; then
  exec ballsample sample "$@" --seed "$seed" --first "$first" --count "$count" \
    --workers "${SLURM_CPUS_PER_TASK:-1}" -o "$part"
fi
