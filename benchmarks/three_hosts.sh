#!/usr/bin/env bash
# A real Ray cluster on three hosts, made of network namespaces with no route out. Needs root and iproute2.
# It runs a suite and an island solve there, and kills a host in the middle of each.
#
#   PATH=$PWD/.venv/bin:$PATH benchmarks/three_hosts.sh
source "$(dirname "$0")/hosts.sh"
head=10.77.0.1:6379
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN

start() {
  local host=$1 && shift
  on "$host" ray start --node-ip-address "10.77.0.$host" --num-cpus 1 --num-gpus 0 \
    --object-store-memory 100000000 --disable-usage-stats "$@" >"$work/$host/ray.log" 2>&1
}

start 1 --head --port 6379 --include-dashboard false
start 2 --address $head
start 3 --address $head

on 1 bench run group2 --where "min_covered == 85" --seeds 4 --address $head --out out &
await grep -q host3 "$work/1/out/provenance.json"
sleep 2
halt 3
wait $!
on 1 python -c 'import pandas; print(pandas.read_parquet("out/runs.parquet").groupby(["host", "status"]).size())'

on 1 bench generate uniform --sensors 30000 --targets 6000 --side 3873 --range 60 --out big.json
on 1 bench solve big.json --alpha 0.9 --islands 2 --address $head --time-limit 50s --checkpoint saved \
  --out big-solution.json 2>"$work/solve.log" &
await grep -q "by island: [1-9][0-9]* [1-9]" "$work/solve.log"
halt 2
wait $!
grep "was lost" "$work/solve.log"
on 1 bench verify big.json big-solution.json
