#!/usr/bin/env bash
# A real Ray cluster on three hosts, made of network namespaces with no route out. Needs root and iproute2.
# It runs a suite and an island solve there, and kills a host in the middle of each.
#
#   PATH=$PWD/.venv/bin:$PATH benchmarks/three_hosts.sh
set -euo pipefail
work=$(mktemp -d /tmp/wsnXXXX)
net=wsn$$
head=10.77.0.1:6379
token=$(python -c 'import secrets; print(secrets.token_hex(32))')

halt() { ip netns pids "$net-$1" | xargs -r kill -9 2>/dev/null || true; }
clean() {
  for host in 1 2 3 switch; do halt $host; ip netns delete "$net-$host"; done
  rm -rf "$work"
}
trap clean EXIT

# Runs a command on a host, which has its own name, home and temporary folder.
on() {
  local host=$1 && shift
  ip netns exec "$net-$host" unshare --uts env -C "$work/$host" HOME="$work/$host" RAY_TMPDIR="$work/$host" \
    XDG_CACHE_HOME="${XDG_CACHE_HOME:-$HOME/.cache}" RAY_AUTH_MODE=token RAY_AUTH_TOKEN="$token" \
    RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9 \
    sh -c 'hostname "host$0" && exec "$@"' "$host" "$@"
}
start() {
  local host=$1 && shift
  on "$host" ray start --node-ip-address "10.77.0.$host" --num-cpus 1 --num-gpus 0 \
    --object-store-memory 100000000 --disable-usage-stats "$@" >"$work/$host/ray.log" 2>&1
}
await() { for _ in $(seq 600); do "$@" 2>/dev/null && return; sleep 0.3; done; echo "gave up on: $*"; exit 1; }

ip netns add "$net-switch"
ip -n "$net-switch" link add bridge0 up type bridge
for host in 1 2 3; do
  mkdir "$work/$host" && echo '{}' >"$work/$host/ray_bootstrap_config.yaml"
  ip netns add "$net-$host"
  ip -n "$net-switch" link add "port$host" up master bridge0 type veth peer name eth0 netns "$net-$host"
  ip -n "$net-$host" address add "10.77.0.$host/24" dev eth0
  ip -n "$net-$host" link set eth0 up
  ip -n "$net-$host" link set lo up
done
start 1 --head --port 6379 --include-dashboard false
start 2 --address $head
start 3 --address $head

on 1 bench run group2 --where "min_covered == 85" --seeds 2 --address $head --out out &
await grep -q host3 "$work/1/out/provenance.json"
sleep 5
halt 3
wait $!
on 1 python -c 'import pandas; print(pandas.read_parquet("out/runs.parquet").groupby(["host", "status"]).size())'

on 1 bench generate uniform --sensors 30000 --targets 6000 --side 3873 --range 60 --out big.json
on 1 bench solve big.json --alpha 0.9 --islands 2 --address $head --time-limit 30s --checkpoint saved \
  --out big-solution.json 2>"$work/solve.log" &
await grep -q "by island: [1-9][0-9]* [1-9]" "$work/solve.log"
halt 2
wait $!
grep "was lost" "$work/solve.log"
on 1 bench verify big.json big-solution.json
