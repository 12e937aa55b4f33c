#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# usage: stages.sh STAGE FIRST_RELEASE SECOND_RELEASE
# What a user does on the disk, as KTAP. Each test builds on those before it.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/selftests/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"

stage=$1 first=$2 second=$3
CLONE=/root/tcp_pr

on_disk() {
	chroot /disk env PATH=/usr/sbin:/usr/bin HOME=/root "$@"
}

default_algorithm() {
	sysctl -n net.ipv4.tcp_congestion_control
}

seed_core_cache() {
	on_disk cp -alT /opt/core /var/cache/tcp_pr
}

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

the_algorithm_is_unknown() {
	expect_absent "$first"
	expect_absent "$second"
	expect_error "No such file" sysctl -w net.ipv4.tcp_congestion_control=pr_bbr
}

nothing_is_loaded_and_the_default_stands() {
	[[ ! -d /sys/module/tcp_pr ]] || fail "the module is loaded"
	expect_equal "the default" "$(default_algorithm)" cubic
	! grep -rsE 'tcp_congestion_control|tcp_pr' /disk/{etc,usr/lib}/{sysctl,modules-load,modprobe}.d |
		grep . || fail "the next boot would differ"
}

sysctl_loads_the_module_and_it_carries_a_transfer() {
	defer unload tcp_pr
	defer sysctl -q net.ipv4.tcp_congestion_control=cubic
	sysctl -w net.ipv4.tcp_congestion_control=pr_bbr
	expect_equal "the default" "$(default_algorithm)" pr_bbr
	make_path 1
	shape forth delay 20ms reorder 30%
	send 4 --algorithm pr_bbr --bytes 500000
	expect_counted "$receiver" TcpExtTCPOFOQueue
}

the_package_builds_for_the_running_kernel() {
	seed_core_cache
	on_disk dpkg -i /opt/given/tcp-pr-dkms.deb
	expect_installed "$first"
	expect_absent "$second"
}

new_headers_make_dkms_build_again() {
	on_disk sh -c 'dpkg -i /opt/linux-headers-*.deb'
	expect_installed "$second"
}

removing_the_package_leaves_nothing() {
	on_disk dpkg -r tcp-pr-dkms
	the_algorithm_is_unknown
	expect_equal "what is left" "$(find /disk/{usr/src,var/cache,var/lib/dkms} -maxdepth 1 -name 'tcp_pr*')" ""
}

make_install_works_from_a_clone() {
	seed_core_cache
	on_disk git clone file:///opt/given/tcp_pr.git "$CLONE"
	on_disk make -C "$CLONE" TCP_PR_CORE_CACHE=/var/cache/tcp_pr
	on_disk make -C "$CLONE" install
	expect_installed "$second"
}

make_uninstall_leaves_nothing() {
	on_disk make -C "$CLONE" uninstall
	the_algorithm_is_unknown
}

dkms_builds_the_clone_for_another_kernel() {
	on_disk dkms install "$CLONE" -k "$first"
	expect_installed "$first"
}

dkms_remove_leaves_nothing() {
	on_disk dkms remove "$(on_disk dkms status | cut -d, -f1)" --all
	the_algorithm_is_unknown
}

add_use() {
	add_test nothing_is_loaded_and_the_default_stands
	add_test sysctl_loads_the_module_and_it_carries_a_transfer
}

case $stage in
install_package)
	add_test the_algorithm_is_unknown
	add_test the_package_builds_for_the_running_kernel
	add_use
	add_test new_headers_make_dkms_build_again
	;;
swap_package_for_clone)
	add_use
	add_test removing_the_package_leaves_nothing
	add_test make_install_works_from_a_clone
	add_use
	add_test make_uninstall_leaves_nothing
	add_test dkms_builds_the_clone_for_another_kernel
	;;
remove_clone)
	add_use
	add_test dkms_remove_leaves_nothing
	;;
esac
run_tests
