#!/usr/bin/env bash
# Builds DPDK's example router from Debian's dpdk-doc. Usage: build-l3fwd.sh PROGRAM
set -euo pipefail

examples=/usr/share/dpdk/examples
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cp "$examples"/l3fwd/*.[ch] "$work"
# Virtual ports offer neither checksum offload nor RSS.
sed -i 's/RTE_ETH_RX_OFFLOAD_CHECKSUM/0/; s/= RTE_ETH_MQ_RX_RSS/= RTE_ETH_MQ_RX_NONE/' "$work/main.c"
mapfile -t sources < <(find "$work" -name '*.c' ! -name '*_route_parse.c') # others include those
read -ra dpdk <<<"$(pkg-config --cflags --libs libdpdk)"
cc -O3 -DALLOW_EXPERIMENTAL_API -I"$examples/common" -o "$1" "${sources[@]}" \
    "$(dirname "${BASH_SOURCE[0]}")/l3fwd_meter.c" "${dpdk[@]}" -march=native -pthread
