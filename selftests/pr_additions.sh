#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: what the default form of pr adds to Table III.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

run_wire_suite additions pr
