#!/bin/bash
# A suite on a Ray cluster that lasts as long as the job. The arguments are those of `bench run`:
#
#   sbatch examples/slurm.sh families --time-limit 1h --out "$HOME/runs/families"
#
# Submit it with `bench` and `ray` on the PATH. If the job is requeued, it resumes. It outlives any node but the first.
#SBATCH --nodes=4 --ntasks-per-node=1 --cpus-per-task=32 --time=24:00:00
#SBATCH --requeue --no-kill --open-mode=append
set -euo pipefail

# A node's name in SLURM need not be its host name.
address_of() {
  local name
  name=$(scontrol show node "$1" | grep -oP 'NodeAddr=\K\S+')
  python -c 'import socket, sys; print(socket.gethostbyname(sys.argv[1]))' "$name"
}

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN
head=$(address_of "$SLURMD_NODENAME")
# Other jobs may share the nodes, so no port is fixed.
port=$(python -c 'import socket; s = socket.socket(); s.bind(("", 0)); print(s.getsockname()[1])')
options=(--num-cpus "$SLURM_CPUS_PER_TASK" --num-gpus 0 --object-store-memory 200000000 --disable-usage-stats
  --min-worker-port 0 --max-worker-port 0 --dashboard-agent-listen-port 0)
# For Ray's sockets and logs. Nodes must not share a folder, so each adds its number. A socket's path may have 107
# bytes, and Ray adds up to 70.
temp=${RAY_TMPDIR:-/tmp}/ray$SLURM_JOB_ID
[ ${#temp} -le 30 ] || temp=/tmp/ray$SLURM_JOB_ID
number=0

ray start --head --node-ip-address "$head" --port "$port" --include-dashboard false \
  --temp-dir "$temp-$number" "${options[@]}" >/dev/null

# A step for each node, so that a lost node ends no other's.
for node in $(scontrol show hostnames "$SLURM_JOB_NODELIST"); do
  [ "$node" = "$SLURMD_NODENAME" ] && continue
  number=$((number + 1))
  srun --nodes 1 --ntasks 1 --nodelist "$node" --cpus-per-task "$SLURM_CPUS_PER_TASK" \
    ray start --block --address "$head:$port" --node-ip-address "$(address_of "$node")" \
    --temp-dir "$temp-$number" "${options[@]}" >/dev/null &
done

# In the shell's place, so that SLURM waits for it to save. SLURM ends Ray with the job.
exec bench run "$@" --address "$head:$port"
