#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: RD-TCP's sender.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

run_wire_suite rd rd
