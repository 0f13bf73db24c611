# Three hosts, 10.77.0.1 to 10.77.0.3, made of network namespaces with no route out. For other scripts to source.
# Needs root and iproute2. When the script ends, every process on those hosts is killed.
set -euo pipefail
work=$(mktemp -d /tmp/wsnXXXX)
net=wsn$$

halt() { ip netns pids "$net-$1" | xargs -r kill -9 2>/dev/null || true; }
clean() {
  for host in 1 2 3 switch; do halt $host; halt $host; ip netns delete "$net-$host"; done
  rm -rf "$work"
}
trap clean EXIT
trap 'exit 1' INT TERM

# Runs a command on a host, which has its own name, home and temporary folder, and no name server.
on() {
  local host=$1 && shift
  ip netns exec "$net-$host" unshare --uts env -C "$work/$host" HOME="$work/$host" RAY_TMPDIR="$work/$host" \
    XDG_CACHE_HOME="${XDG_CACHE_HOME:-$HOME/.cache}" \
    RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9 \
    sh -c 'mount --bind ../hosts /etc/hosts && mount --bind ../resolv.conf /etc/resolv.conf &&
      hostname "host$0" && exec "$@"' "$host" "$@"
}
await() { for _ in $(seq 400); do "$@" 2>/dev/null && return; sleep 0.3; done; echo "gave up on: $*"; exit 1; }

echo "nameserver 127.0.0.1" >"$work/resolv.conf"
echo "127.0.0.1 localhost" >"$work/hosts"
ip netns add "$net-switch"
ip -n "$net-switch" link add bridge0 up type bridge
for host in 1 2 3; do
  mkdir "$work/$host" && echo '{}' >"$work/$host/ray_bootstrap_config.yaml"
  echo "10.77.0.$host host$host" >>"$work/hosts"
  ip netns add "$net-$host"
  ip -n "$net-switch" link add "port$host" up master bridge0 type veth peer name eth0 netns "$net-$host"
  ip -n "$net-$host" address add "10.77.0.$host/24" dev eth0
  ip -n "$net-$host" link set eth0 up
  ip -n "$net-$host" link set lo up
done
