#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: pr's wait and back-off.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

as_in_table_iii
run_wire_suite extreme-loss pr
