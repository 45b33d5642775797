#!/bin/bash
# Runs sharded batches on a throwaway single-node Slurm, through time limits, preemption, requeueing and cancelling.
# Each must end in the rows of a direct run, or in a message that says why not.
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

fail() {
    tail -n 6 ./*.log >&2
    echo "failed: $*" >&2
    exit 1
}
wait_for() {
    local deadline=$((SECONDS + 180))
    while ((SECONDS < deadline)); do
        if "$@"; then return; fi
        sleep 0.2
    done
    fail "gave up waiting for $*"
}
node_is_idle() { [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; }

cd "$work"
chmod 755 .
mkdir state spool
cat >slurm.conf <<CONF
ClusterName=closecall
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket,cred_expire=10  # a requeued job waits for this many seconds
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
SchedulerParameters=sched_interval=2,batch_sched_delay=0
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=localhost Default=YES State=UP
PartitionName=lenient Nodes=localhost GraceTime=30 State=UP
PartitionName=urgent Nodes=localhost PriorityTier=2 State=UP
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

closecall() { "$python" -m closecall.runner report=false "$@"; }
same_rows() {
    "$python" - "$@" <<'PYTHON'
import sys
from pathlib import Path

from closecall.experiment.storage.store import attempts, read_rows
from pandas.testing import assert_frame_equal

direct, *others = sys.argv[1:]
expected = read_rows(direct).drop(columns="cpu_time")
for out in others:
    assert_frame_equal(read_rows(out).drop(columns="cpu_time"), expected, check_exact=True)
    assert len(list(attempts(Path(out)))) == len(expected), f"{out}: an episode failed, or ran twice"
    assert len(Path(out, "episodes.csv").read_text().splitlines()) == 1 + len(expected), f"{out}: summed up too soon"
PYTHON
}
recorded() { [[ $(grep -c "Name=$1 JobState=$2 " jobs.txt) == "$3" ]]; }

closecall suite=ncap agent=aeb out=ncap-direct >direct.log 2>&1 || fail "the direct run"
closecall suite=ncap agent=aeb out=ncap shards=3 hydra/launcher=submitit_slurm >ncap.log 2>&1 || fail "three shards"
wait_for recorded closecall COMPLETED 3
same_rows ncap-direct ncap
echo "passed: three jobs write the rows of one process"

closecall suite=ncap out=wide shards=1002 hydra/launcher=submitit_slurm 2>wide.log && fail "1002 shards ran"
grep -q "at most 1001 jobs" wide.log && [[ ! -e wide ]] || fail "1002 shards"
echo "passed: shards beyond MaxArraySize are refused before anything is written"

# Every event below meets a job in the middle of an episode, with others finished and others still to run.
cat >gated.py <<'PYTHON'
import os
import time
from pathlib import Path

from closecall.agents.cruise import Cruise


class Gated(Cruise):
    """In a job's first run, waits for ever at the fourth seed."""

    def decide(self, scene):
        if self.mission.seed == 3 and "SLURM_JOB_NAME" in os.environ and "SLURM_RESTART_COUNT" not in os.environ:
            Path(os.environ["SLURM_JOB_NAME"] + ".waiting").touch()
            time.sleep(3600)
        return super().decide(scene)
PYTHON
gated=(-m scenario=rear_end "seed=range(8)" sensors=ideal avoidable=false agent._target_=gated.Gated timeout=3600)
closecall "${gated[@]}" out=direct >direct.log 2>&1 || fail "the direct run"

# Starts the batch twice, as $1-0 with no workers and $1-2 with two, and returns once shard 1 of each waits.
begin() {
    names=("$1-0" "$1-2") commands=()
    for name in "${names[@]}"; do
        closecall "${gated[@]}" "workers=${name##*-}" "out=$name" shards=2 hydra/launcher=submitit_slurm \
            "hydra.launcher.name=$name" hydra.launcher.timeout_min=10 "${@:2}" >"$name.log" 2>&1 &
        commands+=($!)
    done
    for name in "${names[@]}"; do wait_for test -e "$name.waiting"; done
    mapfile -t ids < <(squeue --noheader --states RUNNING --format %i)
}
has_ended() { ! kill -0 "$1" 2>/dev/null; }
end_with_status() {
    for command in "${commands[@]}"; do
        wait_for has_ended "$command"
        wait "$command" && status=0 || status=$?
        ((status == $1)) || fail "${names[*]}: exit status $status"
    done
}
ends_complete() {
    end_with_status 0
    for name in "${names[@]}"; do wait_for recorded "$name" COMPLETED 2; done
    same_rows direct "${names[@]}"
    echo "passed: $1 ends in complete results"
}
ends_in_message() {
    end_with_status 1
    for name in "${names[@]}"; do
        grep -q "shard 1: $2" "$name.log" || fail "$name does not say: $2"
        wait_for recorded "$name" "$3" 1
        closecall "${gated[@]}" "out=$name" >resumed.log 2>&1 || fail "resuming $name"
    done
    same_rows direct "${names[@]}"
    echo "passed: $1 ends in \"$2\", and the batch resumes"
}
limit_to() { for id in "${ids[@]}"; do scontrol update "JobId=$id" "TimeLimit=$1"; done; }
all_requeued() { [[ $(scontrol show job | grep -A4 -E "JobName=$1-" | grep -c Restarts=1) == 2 ]]; }
preempt() { sbatch --quiet --partition urgent --cpus-per-task 2 --job-name urgent --output /dev/null --wrap "sleep 1"; }

begin limit
limit_to 2  # Slurm warns a job two minutes before its limit
ends_in_message "a time limit" "out of time" FAILED

begin extended hydra.launcher.max_num_timeout=1
limit_to 2
wait_for all_requeued extended
limit_to 10
ends_complete "a time limit with max_num_timeout=1"

begin requeued
scontrol requeue "${ids[@]}"
ends_complete "scontrol requeue"

begin preempted
preempt
ends_complete "preemption"

begin graced hydra.launcher.partition=lenient
preempt
ends_complete "preemption with a grace time"

begin cancelled
scancel "${ids[@]}"
ends_in_message "scancel" "stopped by SIGTERM" CANCELLED

begin killed
for id in "${ids[@]}"; do scancel --signal KILL "$id.0"; done
ends_in_message "SIGKILL" "cancelled, killed or crashed" FAILED

echo SlurmctldParameters=preempt_send_user_signal >>slurm.conf
scontrol reconfigure
begin warned
preempt
ends_complete "preemption with a warning signal"

begin warned-graced hydra.launcher.partition=lenient
preempt
ends_complete "preemption with a warning signal and a grace time"
