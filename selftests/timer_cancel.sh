#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Under PREEMPT_RT, hrtimer_cancel sleeps until the timer's softirq is through,
# and that may be waiting for a socket. So no hook of TCP's may call it.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

TRACING=/sys/kernel/tracing

set_tracing() {
	echo "$2" >"$TRACING/$1"
}

# trace_stacks FUNCTION...
trace_stacks() {
	[[ -e $TRACING/trace ]] || mount -t tracefs tracefs "$TRACING"
	set_tracing set_ftrace_filter "$*"
	set_tracing current_tracer function
	defer set_tracing current_tracer nop
	set_tracing options/func_stack_trace 1
	defer set_tracing options/func_stack_trace 0
	# This names each frame's module.
	set_tracing options/sym-offset 1
}

# calls_from MODULE FUNCTION: a line for each stack in which the one calls the other.
calls_from() {
	awk '/<stack trace>/ { print "" } $1 == "=>" { printf "%s%s ", $2, $3 }' "$TRACING/trace" |
		grep -E "(^| )$2\+[^ ]* [^ ]*\[$1\]" || true
}

has_started_timer() {
	[[ $(calls_from "$1" hrtimer_start_range_ns) ]]
}

# lose_a_flight ALGORITHM: rr and rd start their timer only for a loss, and a short
# transfer on the rough path may have none. The sender lives on, since Linux 5.10
# cannot abort an orphan.
lose_a_flight() {
	start_transfer --algorithm "$1" --bytes 1000000000
	senders=($!)
	defer stop_senders
	eventually has_packets_in_flight
	tc -n "$router" qdisc change dev forth root handle 1: netem loss 100%
	eventually has_started_timer "$(module_of "$1")" || fail "the trace shows no timer of $1's"
}

only_a_work_item_waits_for_the_timer() {
	local module waits
	module=$(module_of "$1")
	make_rough_path
	trace_stacks hrtimer_cancel hrtimer_start_range_ns
	send 4 --algorithm "$1" --bytes 100000
	# Those sockets closed. These die, one idle and one with data in flight.
	hold_connection "$1"
	lose_a_flight "$1"
	ss -N "$sender" -K -t >/dev/null
	release_connection
	sleep 1
	waits=$(calls_from "$module" hrtimer_cancel | grep -v ' process_one_work+' || true)
	waits+=$(calls_from "$module" hrtimer_cancel | grep -E ' (tcp_cleanup_congestion_control|tcp_v4_destroy_sock)\+' || true)
	[[ -z $waits ]] || fail "it waits in: ${waits%%$'\n'*}"
}

for algorithm in $(algorithms); do
	add_test only_a_work_item_waits_for_the_timer "$algorithm"
done
run_tests
