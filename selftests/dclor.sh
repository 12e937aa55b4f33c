#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: DCLOR's answer to a timeout.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

run_wire_suite dclor dclor
