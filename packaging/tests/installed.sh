# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034 # for the callers
# What builds.sh and stages.sh share. Both take: STAGE FIRST_RELEASE SECOND_RELEASE

stage=$1 first=$2 second=$3
CLONE=/root/tcp_pr

expect_installed() {
	local module
	for module in $(modules); do
		expect_equal "$module's kernel" "$(modinfo -k "$1" -F vermagic "$module" | cut -d' ' -f1)" "$1"
	done
}

expect_absent() {
	expect_equal "what is left" "$(find "/usr/lib/modules/$1" -name 'tcp_pr*' -o -name 'tcp_rd*')" ""
	expect_no_match "depmod's tables still name it" -E 'tcp_(pr|rd)' "/usr/lib/modules/$1"/modules.{dep,alias}
}
