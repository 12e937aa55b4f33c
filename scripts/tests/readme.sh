#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Run the README's first test in a guest, as it stands there.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../../selftests/lib.sh"

first_test() {
	awk '/^## / { here = $0 == "## A first test" }
		/^```/ { inside = $0 == "```sh"; next }
		here && inside' "$SELFTESTS/../README.md"
}

the_first_test_shows_the_gain() {
	local output algorithm mbps stock ours
	local -A rates
	output=$("$SELFTESTS/../scripts/vm" --virtual-time --timeout 60 <(echo set -e && first_test))
	echo "$output"
	while read -r algorithm mbps; do
		rates[$algorithm]=$mbps
	done < <(awk '/congestion_control/ { name = $NF } /receiver/ { print name, int($(NF - 2)) + 1 }' <<<"$output")
	expect_equal "the number of results" "${#rates[@]}" 4
	for stock in cubic reno; do
		for ours in pr_cubic pr; do
			((rates[$ours] > 4 * rates[$stock])) || fail "$ours is not far ahead of $stock"
		done
	done
}

add_test the_first_test_shows_the_gain
run_tests
