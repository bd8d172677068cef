#!/usr/bin/env bash
# two_hosts.sh BIN: a pipeline and a study over TCP, between two network namespaces made here.
set -euo pipefail
bin=$1 study=$(cd "$(dirname "$0")/.." && pwd)/samples/study.toml
scratch=$(mktemp -d) net=pafp$$
trap 'ip netns del $net-1; ip netns del $net-2; rm -rf "$scratch"' EXIT
cd "$scratch"
ip netns add $net-1
ip netns add $net-2
ip link add wire netns $net-1 type veth peer name wire netns $net-2
for k in 1 2; do
    ip -n $net-$k addr add 10.99.0.$k/24 dev wire
    ip -n $net-$k link set wire up
    ip -n $net-$k link set lo up
done
# Stands in for ssh: HOST COMMAND, in that host's namespace and under its name.
cat >enter <<EOF
#!/usr/bin/env bash
while [[ \$1 == -* ]]; do shift; done
k=\${1##*.}
shift
exec ip netns exec $net-\$k unshare --uts sh -c "hostname host\$k; \$*"
EOF
chmod +x enter
across() {
    timeout 120 ip netns exec $net-1 env MPIR_CVAR_CH4_NETMOD=ofi FI_PROVIDER=tcp FI_TCP_IFACE=wire \
        "$bin/mpiexec" -launcher ssh -launcher-exec "$PWD/enter" -iface wire \
        -hosts 10.99.0.1:3,10.99.0.2:3 -n 6 "$bin/pafp" "$@" </dev/null
}
packets() { ip netns exec $net-2 cat /sys/class/net/wire/statistics/rx_packets; }

across torques stanford mun1 -o spread.csv
test "$(packets)" -gt 400 # the samples really crossed the wire
"$bin/pafp" torques stanford mun1 -o alone.csv
"$bin/python" -c 'import numpy as np
a, b = (np.loadtxt(f, delimiter=",", skiprows=1) for f in ("spread.csv", "alone.csv"))
assert abs(a - b).max() <= 1e-12 * abs(b).max()'
across run "$study" --out spread
"$bin/pafp" run "$study" --out alone
cmp spread/results.csv alone/results.csv
grep -q host2 spread/manifest.json
echo "Two hosts give the serial results."
