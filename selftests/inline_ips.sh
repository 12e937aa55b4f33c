#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Suricata, inline, drops every segment that is stamped older than the sender's last
# pure ACK. No backdated retransmission may stall a connection behind it.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

TOTALS=/proc/net/tcp_pr_stat
DOWNLOAD_LINES=1000
MESSAGES=600
LONGEST_WAIT_S=3

# Suricata spins if its devices go first.
stop() {
	kill -KILL "$1"
	wait "$1" 2>/dev/null
}

# Cuts the link between the sender and the router, and lets Suricata copy its frames.
insert_suricata() {
	local box=box-$BASHPID log
	log=$(mktemp)
	ip netns add "$box"
	defer ip netns delete "$box"
	ip -n "$router" link set back netns "$box" name inside up
	ip -n "$router" -batch - <<-IP
		link add back up gso_max_segs 1 type veth peer outside netns $box
		address add 10.0.1.1/24 dev back
	IP
	ip -n "$box" link set outside up
	ip -n "$sender" neigh flush all
	# Nobody would finish the checksum of a copied frame.
	ip netns exec "$sender" ethtool -K eth0 tx off >/dev/null
	ip netns exec "$router" ethtool -K back tx off >/dev/null
	ip netns exec "$box" suricata -c "$SELFTESTS/suricata.yaml" -S /dev/null --af-packet >"$log" 2>&1 &
	defer stop $!
	eventually grep -q 'Engine started' "$log"
	wait_for_path
}

# say COUNT BYTES PAUSE_S: that many lines.
say() {
	local line silence
	# To start sleep for each line would take the sim kernel minutes.
	exec {silence}<> <(:)
	for ((line = 0; line < $1; line++)); do
		printf '%*s\n' $(($2 - 1)) ''
		read -rt "$3" -u "$silence" || true
	done
}

# During the download the sender has nothing to acknowledge, so old stamps pass.
serve() {
	say "$DOWNLOAD_LINES" 1000 0
	read -r
	cat <&0 &>/dev/null &
	say "$MESSAGES" 1000 0.02
	wait
}

listen() {
	local line
	exec 3<>/dev/tcp/10.0.1.2/7000
	for ((line = 0; line < DOWNLOAD_LINES + MESSAGES; line++)); do
		if ((line == DOWNLOAD_LINES)); then
			say "$MESSAGES" 3000 0.02 >&3 &
		fi
		read -rN 1000 -t "$LONGEST_WAIT_S" -u 3 || fail "line $line took over $LONGEST_WAIT_S s"
	done
	wait
}

is_listening() {
	[[ $(ss -N "$sender" -Htl) ]]
}

no_loss_stalls_a_connection() {
	make_path 1
	insert_suricata
	shape forth delay 60ms reorder 50% loss 1%
	shape back delay 20ms
	ip netns exec "$sender" sysctl -q net.ipv4.tcp_congestion_control="$1"
	export -f say serve listen fail
	export DOWNLOAD_LINES MESSAGES LONGEST_WAIT_S
	ip netns exec "$sender" nc -l -p 7000 -e bash -c serve &
	eventually is_listening
	ip netns exec "$receiver" bash -c listen
	expect_rise "$sender" reordered_waited_out
}

load_modules || exit
for algorithm in pr pr_cubic pr_bbr; do
	add_test no_loss_stalls_a_connection "$algorithm"
done
run_tests
