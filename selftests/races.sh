#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Two CPUs at once connect, send, switch algorithms, close, delete namespaces and
# unload, while deadlines fire. It needs real time, since virtual time runs the CPUs
# in turn. KASAN and lockdep are the judges; nothing here is timed.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

two_cpus_run_at_the_same_time() {
	churn --check-cpus
}

# keep_unloading LOG: sockets load the modules again.
keep_unloading() {
	local module names
	mapfile -t names < <(modules)
	while sleep 0.1; do
		for module in "${names[@]}"; do
			! rmmod "$module" 2>/dev/null || echo "$module" >>"$1"
		done
	done
}

are_unloaded() {
	local module
	for module in $(modules); do
		grep -qx "$module" "$1" && [[ ! -d /sys/module/$module ]] || return 1
	done
}

# Our timers are soft hrtimers. Prints how often each CPU has run those.
timer_runs() {
	awk '$1 == "HRTIMER:" { print $2, $3 }' /proc/softirqs
}

everything_happens_at_once_while_deadlines_fire() {
	local unloads try before after names
	mapfile -t names < <(algorithms)
	unloads=$(mktemp)
	defer rm "$unloads"
	read -ra before < <(timer_runs)
	keep_unloading "$unloads" &
	defer kill $!

	churn "$1" "${names[@]}"

	# Orphans and dying namespaces hold the modules a little longer.
	for ((try = 0; try < 600; try++)); do
		! are_unloaded "$unloads" || break
		sleep 0.5
	done
	are_unloaded "$unloads" || fail "still loaded: $(lsmod | xargs)"
	read -ra after < <(timer_runs)
	((after[0] > before[0] && after[1] > before[1])) || fail "timers ran on only one CPU"
	echo "$(wc -l <"$unloads") unloads; timers ran $((after[0] - before[0])) and $((after[1] - before[1])) times"
}

# The shortest deadlines and waits, so that timers fire often. They hold for each load.
mkdir -p /run/modprobe.d
{
	echo "options tcp_pr alpha=0.001 beta=1.01 backoff_floor_ms=1 $(wrap_all)"
	algorithms_of_kind extra | sed 's/.*/alias tcp_& tcp_pr/'
} >/run/modprobe.d/races.conf
defer rm /run/modprobe.d/races.conf

add_test two_cpus_run_at_the_same_time
for seed in 1 2 3 4; do
	add_test everything_happens_at_once_while_deadlines_fire "$seed"
done
run_tests
