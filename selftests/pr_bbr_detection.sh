#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# On the wire: when pr_bbr calls a packet lost.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"

run_wire_suite adaptive pr_bbr
