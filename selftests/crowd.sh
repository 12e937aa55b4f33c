# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Compares a crowd of connections with one a tenth of its size.

# raise_limit SYSCTL VALUE: until the test ends.
raise_limit() {
	defer sysctl -q "$1=$(sysctl -n "$1")"
	sysctl -q "$1=$2"
}

# costs_stay_flat CONNECTIONS ALGORITHM...
costs_stay_flat() {
	local few many few_bytes few_ns many_bytes many_ns
	# Each end holds a page for each direction, and all the timers fire in one tick.
	raise_limit net.ipv4.tcp_mem "$((4 * $1)) $((4 * $1)) $((4 * $1))"
	raise_limit net.core.netdev_max_backlog $((2 * $1))
	few=$(crowd $(($1 / 10)) "${@:2}")
	# The last crowd's memory is freed late.
	sleep 5
	many=$(crowd "$@")
	sleep 5
	read -r few_bytes few_ns many_bytes many_ns <<<"$few $many"
	echo "for each of $(($1 / 10)): $few_bytes bytes, $few_ns ns; of $1: $many_bytes bytes, $many_ns ns"
	((few_bytes > 0 && many_bytes > 0)) || fail "it measured no memory at all"
	((4 * many_bytes <= 5 * few_bytes)) || fail "memory for each grew by over a quarter"
	((2 * many_ns <= 3 * few_ns)) || fail "time for each grew by over a half"
}
