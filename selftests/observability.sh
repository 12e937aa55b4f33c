#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What an operator sees: /proc/net/tcp_pr, /proc/net/tcp_pr_stat and ss.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

TOTALS=/proc/net/tcp_pr_stat
NOTHING="losses_declared 0 needless_retransmissions 0 reordered_waited_out 0 extreme_loss_backoffs 0"

all_totals() {
	ip netns exec "$1" xargs -a /proc/net/tcp_pr_stat
}

# cell COLUMN: of the sender's only connection.
cell() {
	ip netns exec "$sender" cat /proc/net/tcp_pr |
		awk -v name="$1" 'NR == 1 { while ($++i != name && i <= NF); next } { print $i }'
}

# start_sending 4|6 ALGORITHM: a transfer that lasts until the test ends.
start_sending() {
	local address=10.0.2.2
	[[ $1 == 4 ]] || address=fd00:2::2
	transfer --from "$sender" --to "$receiver" --address "$address" --algorithm "$2" \
		--bytes 100000000 --pause-ms 100 2>/dev/null &
	defer stop_sending $!
	sleep 1
}

# Aborted, or the socket would hold the module while it waits for a dead path.
stop_sending() {
	ss -N "$sender" -K -t >/dev/null
	kill "$1" 2>/dev/null || true
	wait "$1" || true
}

a_clean_path_counts_nothing() {
	make_path 1
	shape forth delay 20ms
	send 4 --algorithm "$1" --bytes 200000
	expect_equal "the totals" "$(all_totals "$sender")" "$NOTHING"
}

reordering_counts_as_waited_out_and_not_as_loss() {
	make_path 1
	shape forth delay 30ms reorder 50%
	shape back delay 20ms
	send 4 --algorithm pr --bytes 300000
	# The last batch is added when the socket has closed.
	sleep 1
	expect_rise "$sender" reordered_waited_out
	expect_zero "$sender" losses_declared needless_retransmissions extreme_loss_backoffs
}

# lose_packets ALGORITHM
lose_packets() {
	make_path 1
	shape forth delay 20ms loss 5%
	send 4 --algorithm "$1" --bytes 500000
	expect_counted "$sender" TcpRetransSegs
}

losses_count_only_in_the_senders_namespace() {
	local outside
	outside=$(xargs </proc/net/tcp_pr_stat)
	lose_packets "$1"
	expect_rise "$sender" losses_declared
	expect_equal "the receiver's totals" "$(all_totals "$receiver")" "$NOTHING"
	expect_equal "the router's totals" "$(all_totals "$router")" "$NOTHING"
	expect_equal "the host's totals" "$(xargs </proc/net/tcp_pr_stat)" "$outside"
	expect_equal "a new namespace's totals" "$(unshare --net xargs -a /proc/net/tcp_pr_stat)" "$NOTHING"
}

another_algorithms_sockets_are_neither_counted_nor_listed() {
	lose_packets reno
	expect_equal "the totals" "$(all_totals "$sender")" "$NOTHING"
	start_sending 4 reno
	expect_equal "the listed algorithm" "$(cell algorithm)" ""
}

a_packet_that_arrives_after_its_deadline_counts_as_needless() {
	make_path 1
	shape forth delay 10ms
	start_sending 4 pr
	expect_zero "$sender" needless_retransmissions
	tc -n "$router" qdisc change dev forth root netem delay 2s
	sleep 6
	expect_rise "$sender" needless_retransmissions
}

an_outage_counts_back_offs_and_shows_the_wait() {
	local deadline_us
	make_path 1
	shape forth delay 10ms
	start_sending 4 pr
	deadline_us=$(cell deadline_us)
	expect_zero "$sender" extreme_loss_backoffs
	tc -n "$router" qdisc change dev forth root netem loss 100%
	eventually is_waiting
	expect_rise "$sender" extreme_loss_backoffs
	sleep 5
	(($(cell deadline_us) > deadline_us)) || fail "the deadline has not grown from $deadline_us us"
}

is_waiting() {
	[[ $(cell state) == waiting ]]
}

a_connection_is_listed_as_ss_names_it_and_only_in_its_namespace() {
	local from to
	make_path 1
	start_sending "$2" "$1"
	read -r _ _ from to < <(ss -N "$sender" -Htn state established)
	expect_equal "the row" "$(cell local) $(cell remote) $(cell algorithm)" "$from $to $1"
	expect_equal "the rows that the router sees" "$(ip netns exec "$router" sed 1d /proc/net/tcp_pr)" ""
	expect_no_match "the host sees it" -F "$from" /proc/net/tcp_pr
}

ss_shows_the_rate_model() {
	local info
	make_path 1
	shape forth delay 40ms
	start_sending 4 pr_bbr
	info=$(ss -N "$sender" -Htin state established)
	[[ $info =~ pr_bbr.*bbr:\(bw:[1-9][0-9]*bps,mrtt:([0-9]+) ]] || fail "ss says: $info"
	((BASH_REMATCH[1] >= 39 && BASH_REMATCH[1] < 90)) || fail "the round trip is ${BASH_REMATCH[1]} ms"
}

ss_shows_no_rate_model_for_a_window() {
	local info
	make_path 1
	start_sending 4 pr
	info=$(ss -N "$sender" -Htin state established)
	[[ $info == *[[:space:]]pr\ * && $info != *bbr:* ]] || fail "ss says: $info"
}

load_modules || exit
for algorithm in pr pr_bbr pr_cubic; do
	add_test a_clean_path_counts_nothing "$algorithm"
done
add_test losses_count_only_in_the_senders_namespace pr
add_test reordering_counts_as_waited_out_and_not_as_loss
add_test a_packet_that_arrives_after_its_deadline_counts_as_needless
add_test an_outage_counts_back_offs_and_shows_the_wait
add_test another_algorithms_sockets_are_neither_counted_nor_listed
add_test a_connection_is_listed_as_ss_names_it_and_only_in_its_namespace pr 4
add_test a_connection_is_listed_as_ss_names_it_and_only_in_its_namespace pr_bbr 6
add_test a_connection_is_listed_as_ss_names_it_and_only_in_its_namespace pr_cubic 4
add_test ss_shows_the_rate_model
add_test ss_shows_no_rate_model_for_a_window
run_tests
