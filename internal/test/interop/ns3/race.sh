#!/bin/sh
# Times ns-3 and our simulator on the same 50-node run, one after the other, each
# on one core. Needs g++ and libns3-dev 3.37.
#   ./race.sh [PROTOCOL...]      of aodv, dsr, olsr and dsdv; the default is aodv
set -eu
here=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export NS3_BUILD="${NS3_BUILD:-$scratch}" GOMAXPROCS=1
trace=$here/reference/n50-v20.ns2
flows=$here/reference/n50-v20.flows.csv

ns3() { "$here/run.sh" --trace="$trace" --flows="$flows" --nodes=50 --seed=1 "$@"; }
ours() { "$scratch/sim" -trace "$trace" -flows "$flows" -duration 120s -seed 1 -json "$@"; }

# Prints the CPU seconds of a command, which other load disturbs less than it
# does the wall clock. The second line of `times` is the children's.
cpu() {
    ("$@" >/dev/null && times) >"$scratch/times"
    awk -F '[ms ]+' 'NR == 2 { printf "%.2f", 60 * ($1 + $3) + $2 + $4 }' "$scratch/times"
}

(cd "$here/../../../.." && go build -o "$scratch/sim" ./examples/sim)
ns3 --duration=0.001 >/dev/null # builds it

[ $# -gt 0 ] || set -- aodv
echo "| Base | ns-3 (CPU s) | Ours, plain (CPU s) | Times faster | Ours, with link layer (CPU s) |"
echo "|---|---|---|---|---|"
for protocol; do
    theirs=$(cpu ns3 --duration=120 --protocol="$protocol")
    plain=$(cpu ours -stack "$protocol" -plain)
    full=$(cpu ours -stack "$protocol")
    echo "| $protocol | $theirs | $plain | $(awk "BEGIN { printf \"%.0f\", $theirs / $plain }") | $full |"
done
