#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# F-RTO undoes no timeout of an algorithm that has its own rules for one.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

run_wire_suite frto pr rr
