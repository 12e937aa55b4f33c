#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The project's own checks fail when they should. Runs in the build root.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../../selftests/lib.sh"

SCRIPTS=$SELFTESTS/../scripts

# make_object FUNCTION...: one that calls these, and otherwise passes for a module's. Sets $object.
make_object() {
	object=$scratch/object.o
	{
		echo "tcp_pr_load:"
		printf 'call %s\n' tcp_pr_register "$@"
	} | as -o "$object"
}

# run_program BODY: a test program with that one test.
run_program() {
	bash -c ". \"\$0/lib.sh\"; . \"\$0/path.sh\"; body() { $1; }; add_test body; run_tests" "$SELFTESTS"
}

the_panic_check_knows_both_builds() {
	local symbol
	make_object memcpy
	"$SCRIPTS/lib/check-panics" "$object"
	for symbol in _RNvNtCs1_4core9panicking5panic _RNvNtCs1_4core6option13unwrap_failed tcp_pr_log_panic; do
		make_object "$symbol"
		expect_error "can panic" "$SCRIPTS/lib/check-panics" "$object"
	done
}

the_panic_check_refuses_what_it_cannot_judge() {
	expect_error "cannot read" "$SCRIPTS/lib/check-panics" "$scratch/missing.o"
	expect_error "cannot read" "$SCRIPTS/lib/check-panics" "$0"
	expect_error "not a module's" "$SCRIPTS/lib/check-panics" /usr/bin/true
	expect_error usage "$SCRIPTS/lib/check-panics"
}

the_hardening_check_reads_the_code() {
	make_object
	expect_error .config "$SCRIPTS/lib/check-hardening" "$scratch" "$object"
	touch "$scratch/.config"
	"$SCRIPTS/lib/check-hardening" "$scratch" "$object"
	make_object 'memcpy; pxor %xmm0, %xmm0'
	expect_error "vector" "$SCRIPTS/lib/check-hardening" "$scratch" "$object"
	make_object 'memcpy; mov %rax, -8(%rsp)'
	expect_error "red zone" "$SCRIPTS/lib/check-hardening" "$scratch" "$object"
	as -o "$object" </dev/null
	expect_error "no module's code" "$SCRIPTS/lib/check-hardening" "$scratch" "$object"
}

# shellcheck disable=SC2016 # for the inner shell
a_test_fails_wherever_one_of_its_commands_does() {
	local body
	run_program 'expect_equal nothing "$(true)" ""' >/dev/null
	for body in 'false; true' 'expect_equal nothing "$(cat /nowhere)" ""' ': "$(false; echo 0)"' \
		': $(($(echo "Known 1" | value_of Unknown) + 0))' 'expect_no_match "it is there" text /nowhere'; do
		expect_error "not ok 1" run_program "$body"
	done
}

a_program_without_tests_fails() {
	ONLY=nothing expect_error "no test is selected" run_program true
}

scratch=$(mktemp -d)
defer rm -r "$scratch"
add_test the_panic_check_knows_both_builds
add_test the_panic_check_refuses_what_it_cannot_judge
add_test the_hardening_check_reads_the_code
add_test a_test_fails_wherever_one_of_its_commands_does
add_test a_program_without_tests_fails
run_tests
