#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Transfers to a TCP stack that is not Linux's, checked byte for byte. Backdated
# timestamps and DSACKs are where a sender may have come to rely on Linux's habits.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

BYTES=1000000
# One transfer's time depends too much on where its losses fall. The path has no
# bottleneck, so these can run side by side.
FLOWS=(1 2 3)

# make_path_that KIND
make_path_that() {
	local faults=()
	make_path 1
	[[ $1 != *reorders* ]] || faults+=(reorder 30%)
	[[ $1 != *loses* ]] || faults+=(loss 2%)
	shape forth delay 20ms "${faults[@]}" seed 1
	shape back delay 20ms
}

# to_smoltcp FLOW TRANSFER_OPTION...: the receiver's namespace only forwards, to a TUN device.
to_smoltcp() {
	ip netns exec "$receiver" sysctl -q net.ipv4.ip_forward=1
	ip -n "$receiver" -batch - <<-IP
		tuntap add tun$1 mode tun
		link set tun$1 up
		route add 10.0.4.$1 dev tun$1
	IP
	ip -n "$router" route add "10.0.4.$1" via 10.0.2.2
	transfer --from "$sender" --to "$receiver" --smoltcp "tun$1" --address "10.0.4.$1" "${@:2}"
}

to_linux_without_dsack() {
	ip netns exec "$receiver" sysctl -q net.ipv4.tcp_dsack=0
	send 4 "${@:2}"
}

# measure ALGORITHM KIND RECEIVER: on a new path, unless that has been done. Sets $mean_ms.
measure() {
	local flow file="$results/$*" options=()
	# A limit of dclor: smoltcp ignores a FIN beyond a gap, and if that is the probe,
	# dclor waits 30 s for its answer. So here it closes only after the data has arrived.
	[[ $1 != dclor ]] || options=(--write-bytes "$BYTES" --pause-ms 30000)
	[[ -e $file ]] || (
		make_path_that "$2"
		for flow in "${FLOWS[@]}"; do
			"$3" "$flow" --algorithm "$1" --bytes "$BYTES" --print-ms "${options[@]}" >"$file.$flow" &
			senders+=($!)
		done
		expect_senders_to_finish
		[[ $2 != *loses* ]] || expect_counted "$sender" TcpRetransSegs
		cat "$file".* >"$file"
	)
	mean_ms=$(awk '{ sum += $1 } END { print int(sum / NR) }' "$file")
}

# expect_half_the_rate ALGORITHM KIND OTHER_ALGORITHM OTHER_RECEIVER
expect_half_the_rate() {
	local mean_ms other_ms
	measure "$3" "$2" "$4"
	other_ms=$mean_ms
	measure "$1" "$2" to_smoltcp
	echo "$1 took $mean_ms ms; $3 ${4//_/ } took $other_ms ms"
	((mean_ms <= 2 * other_ms)) || fail "that is over twice as long"
}

smoltcp_gets_every_byte_at_half_the_twins_rate_or_more() {
	# Under loss alone, a flow that gets through slow start is three times as quick.
	[[ $2 != loses ]] || local FLOWS=({1..8})
	expect_half_the_rate "$1" "$2" "$(twin_of "$1")" to_smoltcp
}

# RR-TCP undoes a spurious retransmission only on a DSACK, which smoltcp never sends.
# So it can fall below half of reno's rate here, as it does with Linux under tcp_dsack=0.
rr_lacks_only_the_dsacks() {
	# A flow is either hit in slow start or not, so the mean needs more of them.
	local FLOWS=({1..8})
	expect_half_the_rate rr reorders rr to_linux_without_dsack
}

load_modules || exit
results=$(mktemp -d)
defer rm -r "$results"
for algorithm in $(algorithms); do
	for kind in reorders loses reorders,loses; do
		if [[ $algorithm,$kind == rr,reorders ]]; then
			add_test rr_lacks_only_the_dsacks
		else
			add_test smoltcp_gets_every_byte_at_half_the_twins_rate_or_more "$algorithm" "$kind"
		fi
	done
done
run_tests
