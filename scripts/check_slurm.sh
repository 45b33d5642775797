#!/bin/bash
# Runs a sharded batch on a throwaway single-node Slurm, and checks its rows against the same batch run directly.
#
#   sudo apt-get install --no-install-recommends slurm-wlm munge iproute2
#   sudo PYTHON=.venv/bin/python scripts/check_slurm.sh
#
# The cluster lives in a temporary folder, and in a network namespace that has nothing but loopback.
set -euo pipefail

if [[ ${1:-} != --isolated ]]; then
    exec unshare --net --uts "$BASH" "$0" --isolated
fi
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # with 127.0.0.1 alone, the C library tells Slurm that there is no IPv4
hostname localhost

python=$(realpath --no-symlinks "$(command -v "${PYTHON:-python3}")")
work=$(mktemp -d)
daemons=()

stop() {
    timeout 10 scancel --user root 2>/dev/null || true
    for _ in {1..50}; do
        [[ -n $(timeout 5 squeue --noheader 2>/dev/null) ]] || break
        sleep 0.2
    done
    if ((${#daemons[@]})); then
        kill "${daemons[@]}" 2>/dev/null || true
        wait "${daemons[@]}" || true
    fi
    rm -rf "$work"
}
export SLURM_CONF=$work/slurm.conf
trap stop EXIT

wait_for() {
    local deadline=$((SECONDS + 30))
    while ((SECONDS < deadline)); do
        if "$@"; then return; fi
        sleep 0.2
    done
    tail "$work"/*.log >&2
    echo "gave up waiting for: $*" >&2
    exit 1
}
node_is_idle() { [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; }

cd "$work"
chmod 755 .
mkdir state spool
cat >slurm.conf <<CONF
ClusterName=closecall
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc=$work/jobs.txt
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=localhost Default=YES State=UP
CONF

mungekey --create --keyfile munge.key
munged --foreground --key-file "$work/munge.key" --socket "$work/munge.socket" --pid-file "$work/munge.pid" \
    --seed-file "$work/munge.seed" 2>munged.log &
daemons+=($!)
wait_for test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
daemons+=($!)
slurmd -D -N localhost >slurmd.log 2>&1 &
daemons+=($!)
wait_for node_is_idle
sinfo --version

batch=("$python" -m closecall.runner suite=ncap agent=aeb)
"${batch[@]}" out=direct
echo "This cluster keeps no accounts, so submitit will warn about sacct."
"${batch[@]}" out=cluster shards=3 hydra/launcher=submitit_slurm hydra.launcher.timeout_min=10
jobs_ended() { [[ $(grep -c JobState=COMPLETED jobs.txt) == 3 ]]; }
wait_for jobs_ended

"$python" - <<'PYTHON'
from pathlib import Path

from closecall.experiment.store import read_rows
from pandas.testing import assert_frame_equal

direct, cluster = (read_rows(out).drop(columns="cpu_time") for out in ("direct", "cluster"))
assert len(cluster) == 104
assert_frame_equal(cluster, direct, check_exact=True)
assert len(list(Path("cluster/journal").iterdir())) == 3
print("passed: 3 Slurm jobs wrote the same 104 rows as one process")
PYTHON
