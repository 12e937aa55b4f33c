#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The parameter wrap, and what a wrapped algorithm takes from its own.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

WRAP=/sys/module/tcp_pr/parameters/wrap

load_with() {
	unload tcp_pr
	defer unload tcp_pr
	modprobe tcp_pr "$@"
}

# twins_in available|allowed
twins_in() {
	sysctl -n "net.ipv4.tcp_$1_congestion_control" | xargs -n 1 | awk '/^pr_/' | xargs
}

expect_logged() {
	[[ $(dmesg) == *"tcp_pr: cannot wrap $1"* ]] || fail "the log lacks '$1'"
}

by_default_cubic_and_bbr_are_wrapped_for_every_user() {
	load_with
	expect_equal "the parameter" "$(<$WRAP)" cubic,bbr
	expect_equal "the allowed twins" "$(twins_in allowed)" "pr_cubic pr_bbr"
}

the_list_chooses_the_twins_and_loads_their_modules() {
	unload tcp_pr
	! grep -q '^tcp_htcp ' /proc/modules || rmmod tcp_htcp
	load_with wrap=htcp,dctcp
	expect_equal "the twins" "$(twins_in available)" "pr_htcp pr_dctcp"
	! grep -q '^tcp_htcp ' /proc/modules || expect_error "in use" rmmod tcp_htcp
}

a_write_adds_to_the_list_however_it_is_spaced() {
	load_with
	printf ' reno, cubic ,,htcp\r\n' >$WRAP
	expect_equal "the parameter" "$(<$WRAP)" cubic,bbr,reno,htcp
}

a_bad_name_is_logged_and_the_others_still_work() {
	load_with wrap=nonesuch,cubic,thirteenchars,cdg,pr,pr_bbr
	expect_equal "the twins" "$(twins_in available)" pr_cubic
	expect_logged "nonesuch: the kernel has no such algorithm"
	expect_logged "thirteenchars: with pr_ before it, the name is over 15"
	expect_logged "cdg: it keeps state outside the socket"
	expect_logged "pr: it is this module's own"
	expect_logged "pr_bbr: it is this module's own"
	expect_error "Invalid argument" write_to $WRAP pr_cubic,reno
	expect_equal "the parameter" "$(<$WRAP)" cubic,reno
}

a_twin_is_as_restricted_as_its_algorithm() {
	defer sysctl -q net.ipv4.tcp_allowed_congestion_control="reno cubic"
	unload tcp_pr
	sysctl -q net.ipv4.tcp_allowed_congestion_control="reno cubic"
	load_with wrap=reno,htcp
	expect_equal "the allowed twins" "$(twins_in allowed)" pr_reno
}

# ss_shows_the_twins_own_information ALGORITHM PEERS_ALGORITHM TEXT
ss_shows_the_twins_own_information() {
	load_with wrap="$1"
	make_path 1
	ip -n "$receiver" route change default via 10.0.2.1 congctl "$2"
	hold_connection "pr_$1"
	expect_equal "what ss says" \
		"$(ss -N "$sender" -Hti state established | grep -oE '(bbr|dctcp):[(a-z_]+')" "$3"
}

add_test by_default_cubic_and_bbr_are_wrapped_for_every_user
add_test the_list_chooses_the_twins_and_loads_their_modules
add_test a_write_adds_to_the_list_however_it_is_spaced
add_test a_bad_name_is_logged_and_the_others_still_work
add_test a_twin_is_as_restricted_as_its_algorithm
add_test ss_shows_the_twins_own_information bbr reno 'bbr:(bw'
add_test ss_shows_the_twins_own_information dctcp dctcp 'dctcp:(ce_state'
add_test ss_shows_the_twins_own_information dctcp reno dctcp:fallback_mode
run_tests
