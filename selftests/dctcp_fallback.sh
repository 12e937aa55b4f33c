#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: pr_dctcp without ECN.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

run_wire_suite fallback pr_dctcp
