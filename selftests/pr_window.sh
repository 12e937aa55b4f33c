#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: how much pr sends.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

as_in_table_iii
run_wire_suite window pr
