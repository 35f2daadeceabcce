#!/bin/bash
# Runs sample.sbatch on a throwaway single-node Slurm, requeues a task while it runs,
# and compares the joined parts with one run. Needs root, ballsample on the PATH, and
# Debian's slurm-wlm, munge, iproute2 and python3-numpy.
set -euo pipefail
if [[ ${1:-} != inside ]]; then
  # Its own network holds only loopback, and all its processes end with this script.
  exec unshare --net --pid --fork --mount-proc --kill-child bash "$0" inside
fi
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, glibc takes IPv4 for unconfigured
script=$(realpath "$(dirname "$0")/sample.sbatch")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
cd "$work"

mungekey --create --keyfile="$work/key"
munged --force --key-file="$work/key" --socket="$work/munge" --pid-file="$work/munge.pid" \
  --log-file="$work/munge.log" --seed-file="$work/munge.seed"
export SLURM_CONF=$work/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=trial
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge,cred_expire=10
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=2
PartitionName=trial Nodes=ALL Default=YES
CONF
slurmctld
slurmd

await() {
  for _ in {1..1200}; do
    eval "$1" && return
    sleep 0.1
  done
  tail slurmctld.log slurmd.log >&2
  echo "timed out waiting for: $1" >&2
  exit 1
}

options=(-n 12 -m 20 --method zrecursion) # slow enough to be caught running
job=$(sbatch --parsable --array=0-3 "$script" parts 7 1000 300 "${options[@]}")
await "squeue -h -j ${job}_0 -t RUNNING | grep -q ."
sleep 0.5
scontrol requeue "${job}_0"
await "scontrol show job ${job}_0 | grep -q Restarts=1"
await "! squeue -h | grep -q ."

ballsample sample "${options[@]}" --seed 7 --count 1000 -o whole.npy
/usr/bin/python3 "$(dirname "$script")/join.py" parts joined.npy
/usr/bin/python3 -c 'import numpy as np; assert np.array_equal(np.load("joined.npy"), np.load("whole.npy"))'
echo "the parts, one of them requeued, equal the single run exactly"
