#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The steps that compile, as KTAP. Each would take an emulated CPU ten minutes,
# so they run in a sandbox on the files that then become the guest's disk.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../../selftests/lib.sh"
# shellcheck source=packaging/tests/installed.sh
. "$(dirname "$0")/installed.sh"

# running RELEASE: what uname -r says from here on.
running() {
	# shellcheck disable=SC2016 # for that script
	printf '#!/bin/sh\n[ "$*" != -r ] || exec echo %s\nexec /usr/bin/uname "$@"\n' "$1" >/usr/local/bin/uname
	chmod +x /usr/local/bin/uname
	hash -r
}

seed_core_cache() {
	cp -alT /opt/core /var/cache/tcp_pr
}

the_package_builds_for_the_running_kernel() {
	running "$first"
	seed_core_cache
	expect_absent "$first"
	dpkg -i "/opt/given/$1.deb"
	expect_installed "$first"
	expect_absent "$second"
}

new_headers_make_dkms_build_again() {
	dpkg -i /opt/linux-headers-*.deb
	expect_installed "$second"
}

make_install_works_from_a_clone() {
	running "$second"
	dpkg -r tcp-pr-dkms
	expect_absent "$second"
	seed_core_cache
	git clone file:///opt/given/tcp_pr.git "$CLONE"
	make -C "$CLONE" TCP_PR_CORE_CACHE=/var/cache/tcp_pr
	make -C "$CLONE" install
	expect_installed "$second"
}

dkms_builds_the_clone_for_another_kernel() {
	expect_absent "$first"
	dkms install "$CLONE" -k "$first"
	expect_installed "$first"
}

case $stage in
earlier_package)
	add_test the_package_builds_for_the_running_kernel earlier
	;;
package)
	add_test the_package_builds_for_the_running_kernel dkms
	add_test new_headers_make_dkms_build_again
	;;
clone)
	add_test make_install_works_from_a_clone
	add_test dkms_builds_the_clone_for_another_kernel
	;;
esac
run_tests
