#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The module's parameters: what they take and what they refuse.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

module=tcp_pr
SWITCHES=(extreme_loss rr_adapt rr_extra_samples pr_bbr_backdate pr_cubic_backdate pr_backdate pr_literal enabled)

write_parameter() {
	echo "$2" >"/sys/module/$module/parameters/$1"
}

# expect_parameter NAME VALUE
expect_parameter() {
	expect_equal "$1" "$(<"/sys/module/$module/parameters/$1")" "$2"
}

# reload [NAME=VALUE...]: the next test finds the defaults again.
reload() {
	unload "$module"
	defer unload "$module"
	modprobe "$module" "$@"
}

# count_complaints NAME LOWEST HIGHEST: the log lines that give this range.
count_complaints() {
	dmesg | grep -c "$module: $1 must be .*$2.*$3" || true
}

# takes NAME WRITTEN[=READ]...
takes() {
	local value
	for value in "${@:2}"; do
		write_parameter "$1" "${value%=*}"
		expect_parameter "$1" "${value#*=}"
	done
}

# refuses NAME LOWEST HIGHEST VALUE...
refuses() {
	local value old complaints
	old=$(<"/sys/module/$module/parameters/$1")
	complaints=$(count_complaints "${@:1:3}")
	for value in "${@:4}"; do
		expect_error "Invalid argument" write_parameter "$1" "$value"
		expect_parameter "$1" "$old"
	done
	expect_equal "the count of log lines with the range" \
		$(($(count_complaints "${@:1:3}") - complaints)) $(($# - 3))
}

the_defaults_are_as_documented() {
	reload
	expect_parameter alpha 0.999
	expect_parameter beta 3
	expect_parameter backoff_floor_ms 200
	expect_parameter rr_fa_ratio 0.9
	expect_parameter pr_literal 0
	for name in "${SWITCHES[@]}"; do
		[[ $name == pr_literal ]] || expect_parameter "$name" 1
	done
}

values_in_range_read_back() {
	reload
	takes alpha 0.001 0.5 0.999999
	takes beta 1.01 2.5 100
	takes backoff_floor_ms 1 60000
	takes rr_fa_ratio 0.01 0.5 1
	for name in "${SWITCHES[@]}"; do
		takes "$name" 0 1 n=0 y=1 off=0 on=1
	done
}

a_bad_alpha_is_refused_with_its_range() {
	reload
	refuses alpha 0.001 0.999999 0 0.0009 1 -0.5 0.5x 0.5.5 ''
}

a_bad_beta_is_refused_with_its_range() {
	reload
	# The last two would be 3 if they wrapped at 32 or 64 bits.
	refuses beta 1.01 100 1 1.009 100.01 three 4294967299 18446744073709551619
}

a_bad_floor_is_refused_with_its_range() {
	reload
	refuses backoff_floor_ms 1 60000 0 60001 -1 1.5 1s
}

a_bad_switch_is_refused_with_its_range() {
	reload
	for name in "${SWITCHES[@]}"; do
		refuses "$name" 0 1 2 -1 maybe
	done
}

a_bad_ratio_is_refused_with_its_range() {
	reload
	refuses rr_fa_ratio 0.01 1 0 0.009 1.01 90%
}

every_parameter_is_tested_here() {
	reload
	expect_equal "the list of parameters" "$(find "/sys/module/$module/parameters" -type f -printf '%f\n' | sort)" \
		"$(printf '%s\n' alpha beta backoff_floor_ms rr_fa_ratio wrap "${SWITCHES[@]}" | sort)"
}

rd_has_its_own_k_and_max_k() {
	module=tcp_rd
	reload
	expect_parameter k 3
	expect_parameter max_k 300
	for name in k max_k; do
		takes "$name" 0 1000
		refuses "$name" 0 1000 1001 -1 1.5 ''
	done
}

parameters_can_be_given_at_load() {
	reload alpha=0.99 beta=2.5 backoff_floor_ms=300 extreme_loss=off
	expect_parameter alpha 0.99
	expect_parameter beta 2.5
	expect_parameter backoff_floor_ms 300
	expect_parameter extreme_loss 0
}

a_bad_parameter_stops_the_load() {
	local complaints
	unload tcp_pr
	complaints=$(count_complaints beta 1.01 100)
	expect_error "Invalid argument" modprobe tcp_pr beta=1
	[[ ! -d /sys/module/tcp_pr ]] || fail "the module is loaded"
	expect_equal "the count of log lines with the range" "$(count_complaints beta 1.01 100)" $((complaints + 1))
}

add_test the_defaults_are_as_documented
add_test values_in_range_read_back
add_test a_bad_alpha_is_refused_with_its_range
add_test a_bad_beta_is_refused_with_its_range
add_test a_bad_floor_is_refused_with_its_range
add_test a_bad_switch_is_refused_with_its_range
add_test a_bad_ratio_is_refused_with_its_range
add_test every_parameter_is_tested_here
add_test rd_has_its_own_k_and_max_k
add_test parameters_can_be_given_at_load
add_test a_bad_parameter_stops_the_load
run_tests
