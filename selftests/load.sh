#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# 10,000 connections at once, for each algorithm.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/crowd.sh
. "$SELFTESTS/crowd.sh"

load_modules || exit
for algorithm in $(algorithms); do
	add_test costs_stay_flat 10000 "$algorithm"
done
run_tests
