# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Shared by the test programs: KTAP, checks, namespaces and clean-up.

SELFTESTS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
PATH=$SELFTESTS:$PATH

algorithms() {
	awk '/^[a-z]/ { print $1 }' "$SELFTESTS/algorithms"
}

# algorithms_of_kind PATTERN
algorithms_of_kind() {
	awk -v kind="^($1)$" '/^[a-z]/ && $3 ~ kind { print $1 }' "$SELFTESTS/algorithms"
}

wrapped_algorithms() {
	algorithms_of_kind 'wrapped|extra'
}

# The module option that offers them all.
wrap_all() {
	echo "wrap=$(wrapped_algorithms | sed 's/^pr_//' | paste -sd,)"
}

modules() {
	awk '/^[a-z]/ && !seen[$2]++ { print $2 }' "$SELFTESTS/algorithms"
}

module_of() {
	awk -v name="$1" '$1 == name { print $2 }' "$SELFTESTS/algorithms"
}

twin_of() {
	awk -v name="$1" '$1 == name { print $4 }' "$SELFTESTS/algorithms"
}

fail() {
	echo "$*" >&2
	exit 1
}

# expect_equal WHAT ACTUAL EXPECTED
expect_equal() {
	[[ $2 == "$3" ]] || fail "$1 is '$2', not '$3'"
}

# expect_no_match WHAT GREP_ARG...: a file that grep cannot read is not a pass.
expect_no_match() {
	local status=0
	grep "${@:2}" || status=$?
	((status != 0)) || fail "$1"
	((status == 1)) || fail "cannot tell whether $1"
}

# expect_error TEXT COMMAND...: COMMAND fails, and says TEXT.
expect_error() {
	local text=$1 output
	shift
	! output=$("$@" 2>&1) || fail "succeeded: $*"
	[[ $output == *"$text"* ]] || fail "'$*' said '$output', not '$text'"
}

# eventually COMMAND...: retry for 10 s, for what the kernel does in the background.
eventually() {
	local try
	for ((try = 0; try < 50; try++)); do
		"$@" >/dev/null 2>&1 && return
		sleep 0.2
	done
	"$@"
}

# defer COMMAND...: run COMMAND when this test or program ends, the last first.
defer() {
	if [[ ${deferred_by:-} != "$BASHPID" ]]; then
		deferred='' deferred_by=$BASHPID
		trap 'set +e; trap - ERR; eval "$deferred"' EXIT
	fi
	deferred="${*@Q}; $deferred"
}

# add_test FUNCTION [ARG...]: the function's name is the test's name.
tests=()
add_test() {
	[[ $(test_name "$@") != *"${ONLY:-}"* ]] || tests+=("$*")
}

test_name() {
	echo "${1//_/ }${2:+ (${*:2})}"
}

# Each test runs in a subshell, and ends at its first failing command. errexit does
# not see a failure inside "$(...)" in an argument, so the trap also leaves a note.
run_tests() {
	local test number=0 status=0 words failure_notes
	((${#tests[@]})) || fail "no test is selected"
	failure_notes=$(mktemp)
	echo "KTAP version 1"
	echo "1..${#tests[@]}"
	for test in "${tests[@]}"; do
		read -ra words <<<"$test"
		: >"$failure_notes"
		(
			set -eEuo pipefail
			shopt -s inherit_errexit
			trap 'echo "failed: $BASH_COMMAND" | tee -a "$failure_notes" >&2' ERR
			"${words[@]}"
		) 2>&1 | sed 's/^/# /'
		if ((PIPESTATUS[0])) || [[ -s $failure_notes ]]; then
			printf 'not '
			status=1
		fi
		echo "ok $((++number)) $(test_name "${words[@]}")"
	done
	rm "$failure_notes"
	return "$status"
}

# A namespace may default only to an algorithm that is allowed.
load_modules() {
	modules | xargs modprobe -a &&
		wrap_all | cut -d= -f2 >/sys/module/tcp_pr/parameters/wrap &&
		sysctl -q net.ipv4.tcp_allowed_congestion_control="$(sysctl -n net.ipv4.tcp_available_congestion_control)"
}

mount_debugfs() {
	grep -q ' /sys/kernel/debug ' /proc/mounts || mount -t debugfs debugfs /sys/kernel/debug
}

uptime_s() {
	local uptime
	read -r uptime </proc/uptime
	echo "${uptime%%.*}"
}

# unload MODULE: sockets that are closing hold it a little longer.
unload() {
	[[ ! -d /sys/module/$1 ]] || eventually rmmod "$1"
}

# Gives pr the paper's own form until the program ends.
as_in_table_iii() {
	local setting file
	load_modules || exit
	for setting in pr_literal=1 backoff_floor_ms=1000; do
		file=/sys/module/tcp_pr/parameters/${setting%=*}
		defer write_to "$file" "$(<"$file")"
		write_to "$file" "${setting#*=}"
	done
}

write_to() {
	echo "$2" >"$1"
}

# run_wire_suite SUITE ALGORITHM...
run_wire_suite() {
	load_modules || exit
	wire ${ONLY:+--only "$ONLY"} "$@"
}
