#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What the sim kernel needs of its host. Runs in the build root.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../../selftests/lib.sh"
TOP=$SELFTESTS/..
# shellcheck source=scripts/lib/machine.sh
. "$TOP/scripts/lib/machine.sh"

the_host_takes_part_of_an_xsave_area() {
	cd "$scratch"
	gcc -Wall -Werror -o short_xstate "$TOP/scripts/tests/short_xstate.c"
	build_uml_preload .
	expect_equal "the register" "$(LD_PRELOAD=./whole_xstate.so ./short_xstate)" 2696
}

scratch=$(mktemp -d)
defer rm -r "$scratch"
add_test the_host_takes_part_of_an_xsave_area
run_tests
