#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Run test programs (default: all), nest their KTAP, and count the results.
# A program also fails if it skips a test, falls short of its plan, makes the
# kernel warn, or taints it.
set -u
cd "$(dirname "$0")" || exit

# Loading an out-of-tree (O) and unsigned (E) module sets these.
EXPECTED_TAINT=$((1 << 12 | 1 << 13))
EXPECTED_WARNINGS="loading out-of-tree module taints kernel|module verification failed"
# parameters.sh provokes these.
EXPECTED_WARNINGS+="|tcp_(pr|rd): [a-z_]+ must be |tcp_(pr|rd): .* invalid for parameter"
# wrap.sh provokes these.
EXPECTED_WARNINGS+="|tcp_p[rx]: cannot wrap "
# name_clashes.sh provokes these, from copies of the modules.
EXPECTED_WARNINGS+="|tcp_[pr]x: cannot register "
# In real time, as for races.sh, the host may hold a CPU up at any point.
[[ $* != races.sh ]] || EXPECTED_WARNINGS+="|hrtimer: interrupt took"

taint() {
	echo $(($(</proc/sys/kernel/tainted) | EXPECTED_TAINT))
}

# Prints whatever is wrong apart from a failed test.
find_faults() {
	local status=$1 results=$2 old_taint=$3 planned
	planned=$(sed -n 's/^1\.\.\([1-9][0-9]*\)$/\1/p' "$output")
	[[ $results == "$planned" ]] || echo "$results results, but a plan of ${planned:-none}"
	((status == 0)) || grep -q '^not ok ' "$output" || echo "exit status $status"
	grep -iE '^ok .*# *(skip|xfail|todo)' "$output"
	dmesg --read-clear --level=emerg,alert,crit,err,warn 2>&1 | grep -vE "$EXPECTED_WARNINGS"
	[[ $(taint) == "$old_taint" ]] || echo "the kernel's taint is now $(</proc/sys/kernel/tainted)"
}

run_program() {
	local number=$1 program=$2 old_taint status good bad faults
	old_taint=$(taint)
	echo "# selftests: tcp_pr: $program"
	timeout "$timeout_s" "./$program" 2>&1 </dev/null | tee "$output" | sed -u 's/^/  /'
	status=${PIPESTATUS[0]}
	# Namespaces die in the background, and what goes wrong then is this program's fault.
	sleep 2

	good=$(grep -c '^ok ' "$output") bad=$(grep -c '^not ok ' "$output")
	faults=$(find_faults "$status" $((good + bad)) "$old_taint")
	if [[ -n $faults ]]; then
		echo "# ${faults//$'\n'/$'\n'# }"
		((++bad))
	fi
	((passed += $(grep '^ok ' "$output" | grep -vc '#'), failed += bad))
	((bad == 0)) || printf 'not '
	echo "ok $number selftests: tcp_pr: $program"
}

[[ ! -e /proc/lockdep ]] || export KSFT_MACHINE_SLOW=yes

mapfile -t programs < <(sed -n 's/^TEST_PROGS += //p' Makefile)
(($# == 0)) || programs=("$@")
timeout_s=$(sed -n 's/^timeout=//p' settings)
output=$(mktemp)
trap 'rm -f "$output"' EXIT
passed=0 failed=0
dmesg --clear

echo "KTAP version 1"
echo "1..${#programs[@]}"
for index in "${!programs[@]}"; do
	run_program $((index + 1)) "${programs[index]}"
done
echo "$passed passed, $failed failed"
((failed == 0))
