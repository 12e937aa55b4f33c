#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# usage: stages.sh STAGE FIRST_RELEASE SECOND_RELEASE
# What a user does in the guest after builds.sh, as KTAP. Each test builds on those before it.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/selftests/lib.sh"
# shellcheck source=selftests/path.sh
. "$SELFTESTS/path.sh"
# shellcheck source=packaging/tests/installed.sh
. "$(dirname "$0")/installed.sh"

on_disk() {
	chroot /disk env PATH=/usr/sbin:/usr/bin HOME=/root "$@"
}

default_algorithm() {
	sysctl -n net.ipv4.tcp_congestion_control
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
	sysctl -w net.ipv4.tcp_congestion_control="$1"
	expect_equal "the default" "$(default_algorithm)" "$1"
	make_path 1
	shape forth delay 20ms reorder 30%
	send 4 --algorithm "$1" --bytes 500000
	expect_counted "$receiver" TcpExtTCPOFOQueue
}

removing_the_package_leaves_nothing() {
	on_disk dpkg -r tcp-pr-dkms
	the_algorithm_is_unknown
	expect_equal "what is left" "$(find /disk/{usr/src,var/cache,var/lib/dkms} -maxdepth 1 -name 'tcp_pr*')" ""
}

make_uninstall_leaves_nothing() {
	on_disk make -C "$CLONE" uninstall
	expect_absent "$second"
	expect_error "No such file" sysctl -w net.ipv4.tcp_congestion_control=pr_bbr
}

dkms_remove_leaves_nothing() {
	on_disk dkms remove "$(on_disk dkms status | cut -d, -f1)" --all
	the_algorithm_is_unknown
}

loaded_parameters() {
	ls /sys/module/tcp_pr/parameters
}

the_earlier_package_loads() {
	sysctl -w net.ipv4.tcp_congestion_control=pr_bbr
	expect_no_match "it already has the later parameter" pr_literal <(loaded_parameters)
}

the_binary_package_replaces_it_under_an_open_connection() {
	make_path 1
	hold_connection pr_bbr
	on_disk apt-get install --yes /opt/given/binary.deb
	expect_equal "what DKMS still has" "$(on_disk dkms status)" ""
	expect_equal "the modules" "$(find "/usr/lib/modules/$first" -name 'tcp_pr*')" "/usr/lib/modules/$first/updates/tcp_pr.ko"
	expect_installed "$first"
	connection_is_open
	send 4 --algorithm pr_bbr --bytes 100000
}

a_reload_brings_the_new_module() {
	sysctl -w net.ipv4.tcp_congestion_control=cubic
	unload tcp_pr
	modprobe tcp_pr
	defer unload tcp_pr
	loaded_parameters | grep -x pr_literal
}

purging_the_binary_package_leaves_nothing() {
	on_disk dpkg --purge "tcp-pr-modules-$first" tcp-pr-dkms
	the_algorithm_is_unknown
	expect_equal "what is left" "$(find /disk/{usr/src,usr/share/doc,var/cache,var/lib/dpkg/info} -maxdepth 1 -name 'tcp[-_]pr*')" ""
}

the_binary_package_installs_without_a_toolchain() {
	on_disk apt-get purge --yes rustc rust-src bindgen dkms make binutils
	rm -r /disk/usr/src/linux-headers-"$first"
	expect_no_match "a tool is left" -Ex 'rustc|bindgen|gcc.*|make|ld' <(ls /disk/usr/bin)
	on_disk dpkg -i /opt/given/binary.deb
	expect_installed "$first"
	expect_absent "$second"
}

a_later_binary_package_upgrades_it() {
	on_disk dpkg -i --refuse-downgrade --skip-same-version /opt/given/later.deb | grep '^Unpacking .* over '
	expect_installed "$first"
}

add_use() {
	add_test nothing_is_loaded_and_the_default_stands
	add_test sysctl_loads_the_module_and_it_carries_a_transfer pr_cubic
	add_test sysctl_loads_the_module_and_it_carries_a_transfer pr_bbr
}

case $stage in
use_package)
	add_use
	;;
remove_package)
	add_use
	add_test removing_the_package_leaves_nothing
	;;
uninstall_clone)
	add_use
	add_test make_uninstall_leaves_nothing
	;;
remove_clone)
	add_use
	add_test dkms_remove_leaves_nothing
	;;
binary_package)
	add_test the_earlier_package_loads
	add_test the_binary_package_replaces_it_under_an_open_connection
	add_test a_reload_brings_the_new_module
	add_test purging_the_binary_package_leaves_nothing
	add_test the_binary_package_installs_without_a_toolchain
	add_test a_later_binary_package_upgrades_it
	add_use
	add_test purging_the_binary_package_leaves_nothing
	;;
esac
run_tests
