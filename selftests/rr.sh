#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: RR-TCP's duplicate ACK threshold.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

run_wire_suite rr rr
