#!/usr/bin/env bash
# examples/slurm.sh on a real SLURM of three nodes, made of network namespaces. The job is requeued in mid-suite, and
# then loses a node. Needs root, iproute2, slurm-wlm and munge; none of their system services is used.
#
#   PATH=$PWD/.venv/bin:$PATH benchmarks/slurm.sh
root=$(cd "$(dirname "$0")/.." && pwd)
source "$root/benchmarks/hosts.sh"
trap '[ $? = 0 ] || tail -n 12 "$work"/*.txt; grep -v "runs, 0 failed" "$work/job.log" || true; clean' EXIT
chmod 755 "$work"
mkdir "$work/state" "$work"/spool-node{1,2,3}
echo CgroupPlugin=cgroup/v1 >"$work/cgroup.conf" # unused, but slurmd would look for the mount to choose one
export SLURM_CONF=$work/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=wsn
SlurmctldHost=host1(10.77.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket,cred_expire=10
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool-%n
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=2,batch_sched_delay=0
SlurmdTimeout=10
KillWait=5
NodeName=node[1-3] NodeHostname=host[1-3] NodeAddr=10.77.0.[1-3] CPUs=1
PartitionName=all Nodes=ALL Default=YES
END
mungekey --create --keyfile "$work/munge.key"
on 1 munged --force --socket "$work/munge.socket" --key-file "$work/munge.key" --pid-file "$work/munge.pid" \
  --log-file "$work/munge.txt" --seed-file "$work/munge.seed"
on 1 slurmctld -D >"$work/slurmctld.txt" 2>&1 &
for host in 1 2 3; do on $host slurmd -D -N node$host >"$work/node$host.txt" 2>&1 & done
disown -a
idle() { [ "$(on 1 sinfo --noheader --states idle --format %D)" = 3 ]; }
await idle

# Runs of a fifth of a second that need no CPU, since the three nodes share this machine's.
cat >"$work/waits.py" <<END
import time
def solve(network, rules):
    time.sleep(0.2)
    return [(1, network.sensors)]
END
runs=300
bench generate uniform --sensors 40 --targets 20 --range 150 --out "$work/network.json"
job=$(on 1 sbatch --parsable --nodes 3 --cpus-per-task 1 --time 10 --output "$work/job.log" "$root/examples/slurm.sh" \
  "$work/network.json" --algorithm "$work/waits.py" --seeds $runs --out "$work/out")
joined() { in_state FAILED && echo "The job failed." && exit 1; [ "$(grep -c '"node":' "$work/out/provenance.json")" -ge "$1" ]; }
in_state() { on 1 scontrol show job "$job" | grep -qE "JobState=($1)"; }

await joined 3
sleep 4
echo "Requeueing."
on 1 scontrol requeue "$job"
await in_state PENDING
on 1 scontrol update JobId="$job" StartTime=now
await joined 6
sleep 4
echo "Killing node3."
halt 3
await in_state "COMPLETED|FAILED|NODE_FAIL"
on 1 scontrol show job "$job" | grep -oE '(JobState|Restarts|ExitCode)=\S+' | xargs
on 1 sinfo --Node --format '%N %T'
python - "$work/out/runs.parquet" $runs <<END
import sys, pandas
runs = pandas.read_parquet(sys.argv[1])
print(runs.groupby(["host", "status"]).size())
assert sorted(runs.seed) == list(range(int(sys.argv[2]))) and runs.verified.all()
print("Each run is there once.")
END
