#!/usr/bin/env bash
# Runs a sweep on a one-node Slurm of its own, on loopback, and compares it with a plain run.
# Usage: tests/slurm.sh PATH_OF_WAVEWALK. It needs slurmctld, slurmd, slurm-client and munge.
set -euo pipefail
wavewalk=$(realpath "$1")
scene=$(realpath "$(dirname "$0")/../scenes/shoebox.ron")
PATH=$PATH:/usr/sbin
scratch=$(mktemp -d)
daemons=()

finish() {
    local status=$?
    ((status == 0)) || find "$scratch" -name '*.log' -exec tail -n 20 {} +
    ((${#daemons[@]} == 0)) || kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$scratch"
}
trap finish EXIT

# Waits up to three minutes for a command to succeed.
await() {
    for _ in {1..360}; do
        "$@" && return
        sleep 0.5
    done
    echo "gave up on: $*" >&2
    return 1
}
is_idle() { [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; }
has_no_jobs() { [[ -z $(squeue --noheader) ]]; }

cd "$scratch"
chmod 755 .
mkdir state spool
host=$(hostname -s)
port=$((20000 + RANDOM % 10000))
export SLURM_CONF=$scratch/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=wavewalk
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=2
PartitionName=test Nodes=$host Default=YES State=UP
CONF
(umask 077 && head -c 1024 /dev/urandom >munge.key)
munged --foreground --force --key-file=munge.key --socket="$scratch/munge.socket" \
    --pid-file=munge.pid --seed-file=munge.seed >munged.log 2>&1 &
daemons+=($!)
await test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
daemons+=($!)
slurmd -D >slurmd.log 2>&1 &
daemons+=($!)
await is_idle

# A shell or sbatch would make something of these names.
# shellcheck disable=SC2016
odd='it'\''s $(touch ran) %a; "q"'
mkdir "$odd"
cd "$odd"
cp "$scene" "$odd.ron"
printf 'id,x,y,z\nA,0.5,0.5,2\nB,4.5,0.5,2\nC,4.5,3.5,2\n' >anchors.csv
sweep=(sweep "$odd.ron" --anchors anchors.csv --vary "slot_ms=50,100" --vary "noise=off,on" --repeats 2 --max-reflections 1)
"$wavewalk" "${sweep[@]}" --out plain >/dev/null
"$wavewalk" "${sweep[@]}" --out "$odd" --slurm --shards 3 --threads 1 --sbatch=--partition=test
await has_no_jobs
cmp plain/results.csv "$odd/results.csv"
[[ $(find "$odd" -name 'runs-*.jsonl' | wc -l) == 3 && -z $(find "$scratch" -name ran) ]]

if "$wavewalk" "${sweep[@]}" --out refused --slurm --sbatch=--partition=nowhere 2>refusal.txt; then
    echo "a refusal by sbatch went unnoticed" >&2
    exit 1
fi
grep -q 'sbatch refused.*partition' refusal.txt
echo "Slurm gives the results of a plain run."
