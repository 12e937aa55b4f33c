#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The bond fills both lines, and does not slow a short download.
# shellcheck source=scripts/tests/bonded-site/site.sh
. "$(dirname "$0")/site.sh"

LONG_BYTES=100000000
# The payload of a full Ethernet frame on a bare line. The tunnels' overhead counts against the bond.
PAYLOAD=([4]=1448 [6]=1428) FRAME=1514

far_ends_run() {
	on client sysctl -q net.ipv4.tcp_congestion_control="$1"
	on server sysctl -q net.ipv4.tcp_congestion_control="$1"
}

# timed download|upload 4|6 FILE: microseconds from the client's SYN to the server's last word.
timed() {
	local seconds
	seconds=$("$@" --write-out '%{time_total}')
	echo $((10#${seconds/./}))
}

# one_long_transfer_gets_90_percent download|upload ALGORITHM
one_long_transfer_gets_90_percent() {
	local family kbit capacity_kbit short=0
	make_bond
	far_ends_run "$2"
	ln "$long_file" "$work/www/long"
	for family in 4 6 4; do
		kbit=$((8000 * LONG_BYTES / $(timed "$1" $family long)))
		capacity_kbit=$((1000 * (RATE_MBIT[1] + RATE_MBIT[2]) * PAYLOAD[family] / FRAME))
		echo "IPv$family: $kbit kbit/s, $((100 * kbit / capacity_kbit))% of $capacity_kbit"
		((10 * kbit >= 9 * capacity_kbit)) || short=1
	done
	((!short)) || fail "a run fell short"
}

# The first download finds the neighbours' addresses, and is not counted.
small_downloads() {
	download "$1" small
	for _ in 1 2 3 4 5; do
		timed download "$1" small
	done | sort -n
}

# Forwarded traffic has the faster line to itself, which is the best that it could do.
a_20_kB_download_is_no_slower_than_forwarded() {
	local split forwarded
	make_bond
	far_ends_run "$2"
	mapfile -t split < <(small_downloads "$1")
	kill_proxy router
	kill_proxy vps
	mapfile -t forwarded < <(small_downloads "$1")
	echo "split: ${split[*]} us; forwarded: ${forwarded[*]} us"
	((${#split[@]} == 5 && ${#forwarded[@]} == 5 && split[4] <= forwarded[0]))
}

long_file=$(mktemp)
defer rm "$long_file"
head -c $LONG_BYTES /dev/urandom >"$long_file"
for algorithm in cubic bbr; do
	add_test a_20_kB_download_is_no_slower_than_forwarded 4 $algorithm
	add_test a_20_kB_download_is_no_slower_than_forwarded 6 $algorithm
	add_test one_long_transfer_gets_90_percent download $algorithm
	add_test one_long_transfer_gets_90_percent upload $algorithm
done
run_tests
