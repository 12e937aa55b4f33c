#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# 100,000 connections at once, shared among the algorithms.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=selftests/crowd.sh
. "$SELFTESTS/crowd.sh"

load_modules || exit
mapfile -t names < <(algorithms)
add_test costs_stay_flat 100000 "${names[@]}"
run_tests
