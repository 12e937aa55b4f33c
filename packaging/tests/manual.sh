#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# In a guest: run the commands of docs/operations.md as they stand there, and
# see that they do what the page says.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/selftests/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

MANUAL=$(dirname "$0")/operations.md
OURS=pr_cubic

# follow NAMESPACE HEADING N: run the Nth block of commands under HEADING, with this path's addresses.
follow() {
	local commands
	commands=$(awk -v heading="$2" -v wanted="$3" '
		/^```/ { inside = $0 == "```sh"; count += inside; next }
		inside { if (here && count == wanted) print; next }
		sub(/^#+ /, "") { here = $0 == heading; count = 0 }' "$MANUAL" |
		sed 's/192\.0\.2\./10.0.2./g; s/198\.51\.100\./10.0.1./g')
	[[ -n $commands ]] || fail "the manual has no block $3 under '$2'"
	NSTAT_HISTORY=/tmp/nstat-$1 ip netns exec "$1" bash -ec "$commands"
}

# serve NAMESPACE PORT
serve() {
	ip netns exec "$1" iperf3 --server --port "$2" >/dev/null 2>&1 &
	defer kill $!
	eventually is_listening "$@"
}

is_listening() {
	[[ -n $(ss -N "$1" -Htl sport "$2") ]]
}

# make_link NETEM_OPTION...: 20 Mbit/s and a round trip of 40 ms, followed by that.
make_link() {
	make_path 1
	# What netem reorders would pass by a limit in the same qdisc, so that has its own device.
	ip -n "$router" link add bottleneck up type ifb
	tc -n "$router" -batch - <<-TC
		qdisc add dev bottleneck root tbf rate 20mbit burst 3000 limit 100000
		qdisc add dev back ingress
		filter add dev back ingress matchall action mirred egress redirect dev bottleneck
	TC
	shape forth "$@" seed 1
	shape back delay 40ms
	serve "$receiver" 5201
}

REORDERING=(delay 80ms reorder 50%)

# diagnose NETEM_OPTION...: set $sent, $resent, $needless, $reordered and $connections.
diagnose() {
	local counters
	make_link "$@"
	ip netns exec "$sender" iperf3 --client 10.0.2.2 --time 100 >/dev/null 2>&1 &
	defer kill $!
	counters=$(follow "$sender" "Before you install anything" 1)
	connections=$(follow "$sender" "Before you install anything" 2)
	printf '%s\n' "$counters" "$connections"
	sent=$(value_of TcpExtTCPOrigDataSent <<<"$counters")
	resent=$(value_of TcpRetransSegs <<<"$counters")
	needless=$(value_of TcpExtTCPDSACKRecvSegs <<<"$counters")
	reordered=$(value_of TcpExtTCPSACKReorder <<<"$counters")
}

the_counters_tell_loss_from_reordering() {
	diagnose loss 1%
	((resent > sent / 200 && needless < resent / 10 && reordered < sent / 1000))
	expect_equal "what ss found" "$connections" "no connection has seen reordering"
}

the_counters_show_reordering_that_hurts() {
	local field
	diagnose "${REORDERING[@]}"
	((needless > sent / 100 && reordered > sent / 100))
	for field in data_segs_out retrans dsack_dups reord_seen; do
		[[ $connections == *" $field:"* ]] || fail "ss shows no $field"
	done
}

the_comparison_shows_a_gain_there() {
	local output rates needless
	# At half this skew, RACK now and then learns to wait long enough.
	make_link delay 160ms reorder 50%
	output=$(follow "$sender" "Before and after" 1)
	echo "$output"
	mapfile -t rates < <(awk '/receiver/ { print int($(NF - 2)) }' <<<"$output")
	mapfile -t needless < <(awk '/DSACK/ { print $2 }' <<<"$output")
	((rates[1] > 2 * rates[0] && rates[1] < 20 && needless[1] < needless[0]))
}

# expect_upload ALGORITHM ADDRESS [UID]: the sender connects, and names no algorithm.
expect_upload() {
	expect_equal "the algorithm towards $2" "$(ip netns exec "$sender" unshare --setuid "${3:-0}" \
		iperf3 --client "$2" --time 1 --json | senders_algorithm)" "$1"
}

# expect_download ALGORITHM PORT: the sender accepts.
expect_download() {
	expect_equal "the algorithm from port $2" "$(ip netns exec "$receiver" \
		iperf3 --client 10.0.1.2 --port "$2" --reverse --time 1 --json | senders_algorithm)" "$1"
}

senders_algorithm() {
	awk -F '"' '$2 == "sender_tcp_congestion" { print $4 }'
	# iperf3's server listens anew after each client.
	sleep 1
}

# The module is not loaded at the start, and nothing may hold it at the end.
begin_trial() {
	unload tcp_pr
	make_link delay 1ms
	serve "$router" 5201
	serve "$sender" 443
	serve "$sender" 80
	routing=$(routing)
}

routing() {
	ip -n "$sender" rule
	ip -4 -n "$sender" route show table all
}

end_trial() {
	expect_upload cubic 10.0.2.2 33
	expect_download cubic 443
	expect_equal "the routing" "$(routing)" "$routing"
	eventually rmmod tcp_pr
}

one_route_changes_and_goes_back() {
	begin_trial
	follow "$sender" "One route" 1
	expect_upload $OURS 10.0.2.2
	expect_download $OURS 443
	expect_upload cubic 10.0.1.1
	follow "$sender" "One route" 2
	end_trial
}

one_service_changes_and_goes_back() {
	begin_trial
	follow "$sender" "One service" 1
	expect_download $OURS 443
	expect_download cubic 80
	expect_upload $OURS 10.0.2.2 33
	expect_upload cubic 10.0.2.2 0
	follow "$sender" "One service" 2
	end_trial
}

# The router stands for the host, and the sender for its container.
one_container_changes_and_goes_back() {
	begin_trial
	pid=$(ip netns pids "$sender" | sed -n 1p)
	export pid
	follow "$router" "One container" 1
	expect_upload $OURS 10.0.2.2
	expect_download $OURS 443
	expect_equal "the host's default" "$(ip netns exec "$router" sysctl -n net.ipv4.tcp_congestion_control)" cubic
	follow "$router" "One container" 2
	end_trial
}

# start_upload: a connection that the module is in charge of. Wait for $upload, since
# an orphan would hold the module.
start_upload() {
	make_link "${REORDERING[@]}"
	ip netns exec "$sender" iperf3 --client 10.0.2.2 --time 15 --congestion $OURS >/dev/null 2>&1 &
	upload=$!
	eventually some_connection_is in-charge
}

some_connection_is() {
	ip netns exec "$sender" grep -q " $1 " /proc/net/tcp_pr
}

the_off_switch_hands_back_an_open_connection() {
	start_upload
	defer write_to /sys/module/tcp_pr/parameters/enabled 1
	follow "$sender" "The off switch" 1
	expect_no_match "a connection is in charge" in-charge "/proc/$upload/net/tcp_pr"
	some_connection_is watching
	wait "$upload"
}

destinations_are_listed_and_flushed() {
	start_upload
	[[ $(follow "$sender" Destinations 1) == *"10.0.1.2 10.0.2.2 "* ]]
	expect_no_match "the destination is still known" 10.0.2.2 "/proc/$upload/net/tcp_pr_destinations"
	wait "$upload"
}

# holders: what the page's command prints, which may be nothing.
holders() {
	follow "$router" "Finding what holds the module" 1
}

# expect_holder WHAT PATTERN: exactly one line matches.
expect_holder() {
	expect_equal "the number of $1" "$(holders | grep -cE "$2")" 1
}

every_holder_of_the_module_is_found() {
	local unnamed listener client
	begin_trial
	expect_equal "the holders" "$(holders)" ""

	sysctl -q net.ipv4.tcp_congestion_control=$OURS
	defer sysctl -q net.ipv4.tcp_congestion_control=cubic
	unshare --net sleep 1000 &
	unnamed=$!
	# This one has no process, and only its mount keeps it.
	ip netns add empty
	ip netns exec "$receiver" sysctl -q net.ipv4.tcp_congestion_control=pr
	ip netns exec "$receiver" iperf3 --server --port 8080 >/dev/null 2>&1 &
	listener=$!
	eventually is_listening "$receiver" 8080
	ip netns exec "$receiver" sysctl -q net.ipv4.tcp_congestion_control=cubic
	sysctl -q net.ipv4.tcp_congestion_control=cubic
	follow "$sender" "One route" 1
	ip -n "$router" route add fd00:3::/64 dev forth congctl rr table 7
	ip netns exec "$sender" bash -c 'exec sleep 1000 3<>/dev/tcp/10.0.2.2/5201' &
	client=$!
	sleep 1

	holders
	expect_holder "inherited defaults" "^/proc/$unnamed/.* = $OURS"
	expect_holder "defaults without a process" "^/run/netns/empty: .* = $OURS"
	expect_holder listeners "LISTEN .*:8080 .*pid=$listener,"
	expect_holder connections "ESTAB .*pid=$client,"
	expect_holder "IPv4 routes" "10.0.2.0/24 .*congctl $OURS"
	expect_holder "IPv6 routes" "fd00:3::/64 .*congctl rr"
	expect_error "in use" rmmod tcp_pr

	kill "$unnamed" "$listener" "$client"
	ip netns delete empty
	ip -n "$router" route del fd00:3::/64 table 7
	follow "$sender" "One route" 2
	end_trial
	expect_equal "the holders" "$(holders)" ""
}

add_test the_counters_tell_loss_from_reordering
add_test the_counters_show_reordering_that_hurts
add_test the_comparison_shows_a_gain_there
add_test the_off_switch_hands_back_an_open_connection
add_test destinations_are_listed_and_flushed
add_test one_route_changes_and_goes_back
add_test one_service_changes_and_goes_back
add_test one_container_changes_and_goes_back
add_test every_holder_of_the_module_is_found
run_tests
