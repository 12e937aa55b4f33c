#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What the sim kernel needs of its host. Runs in the build root.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../../selftests/lib.sh"

the_host_takes_part_of_an_xsave_area() {
	local scripts=$SELFTESTS/../scripts
	cd "$scratch"
	gcc -Wall -Werror -o short_xstate "$scripts/tests/short_xstate.c"
	gcc -Wall -Werror -shared -fPIC -o preload.so "$scripts/sim/whole_xstate.c"
	expect_equal "the register" "$(LD_PRELOAD=./preload.so ./short_xstate)" 2696
}

scratch=$(mktemp -d)
defer rm -r "$scratch"
add_test the_host_takes_part_of_an_xsave_area
run_tests
