#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Loading a module whose names another has taken. The kernel frees a module whose
# init fails, so by then it must have offered nothing that a user could hold.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

# make_copy MODULE NAME [SED_COMMAND]: sets $copy. The new names are as long as the old.
make_copy() {
	copy=$(mktemp)
	defer rm "$copy"
	defer unload "$2"
	LC_ALL=C sed -E -e "s/$1([^a-z])/$2\\1/g" -e "${3:-}" "$(modinfo -n "$1")" >"$copy"
}

expect_logged() {
	[[ $(dmesg) == *"$1"* ]] || fail "the log lacks '$1'"
}

a_module_that_has_offered_one_algorithm_stays_loaded() {
	make_copy tcp_pr tcp_px 's/(\x00)dclor(\x00)/\1dclox\2/g'
	insmod "$copy"
	expect_logged "tcp_px: cannot register rr"
	unshare --net sysctl -q net.ipv4.tcp_congestion_control=dclox
	unload tcp_px
	# The copy has not taken the original's algorithms with it.
	[[ $(sysctl -n net.ipv4.tcp_available_congestion_control) == *" rr "* ]] || fail "rr is gone"
}

# Its qdisc's name is taken too, so whichever comes first is the one to fail.
the_qdisc_is_offered_only_after_the_last_step_that_can_fail() {
	make_copy tcp_rd tcp_rx
	expect_error "could not insert" insmod "$copy"
	expect_logged "tcp_rx: cannot register rd"
	[[ $(dmesg) != *"tcp_rx: cannot register the qdisc"* ]] || fail "it tried the qdisc"
	[[ ! -e /proc/net/tcp_rx && ! -e /proc/sys/net/tcp_rx ]] || fail "it left its files"
}

load_modules || exit
add_test a_module_that_has_offered_one_algorithm_stays_loaded
add_test the_qdisc_is_offered_only_after_the_last_step_that_can_fail
run_tests
