#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: how much pr sends.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

run_wire_suite window pr
