#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# As a new user would, on a throwaway Debian that has only make: run each command
# that make check prints, until the modules build. Each test builds on those before it.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../../selftests/lib.sh"

GIVEN=/opt/given
export TCP_PR_CORE_CACHE=/var/cache/tcp_pr DEBIAN_FRONTEND=noninteractive
cd "$SELFTESTS/.." || exit

quietly() {
	"$@" >/tmp/log 2>&1 </dev/null || fail "$(tail -n 20 /tmp/log)"
}

installed_kernel() {
	echo /lib/modules/*/build
}

# expect_refusal KDIR TEXT
expect_refusal() {
	! make check KDIR="$1" 2>/tmp/advice || fail "the check passed"
	grep -F "$2" /tmp/advice
}

follow_advice() {
	local command
	sed -n 's/^    .* with: //p' /tmp/advice | while read -r command; do
		echo "$command"
		quietly sh -ec "$command"
	done
}

headers_that_have_left_the_archive_lead_to_a_new_kernel() {
	# On Debian 12 this one is too old.
	quietly apt-get install rustc
	expect_refusal /lib/modules/6.1.0-1-cloud-amd64/build "probably left the archive"
	follow_advice
	[[ -e $(installed_kernel)/Makefile ]]
}

the_check_then_passes_and_so_does_the_build() {
	expect_equal "the mode" "$(make check KDIR="$(installed_kernel)")" freestanding
	quietly make KDIR="$(installed_kernel)"
	[[ -s tcp_pr.ko ]]
}

# Other distributions' headers take whichever compiler is called gcc.
an_older_compiler_is_refused_until_the_kernels_is_installed() {
	local kdir older kernels
	kdir=$(installed_kernel)
	kernels=$(grep -o 'gcc-[0-9]*' "$kdir/.kernelvariables")
	older=gcc-$((${kernels#gcc-} - 1))
	quietly apt-get install "$older"
	cp -a "$(realpath "$kdir")" /usr/src/other
	sed -i '/^CC\b/d; /CROSS_COMPILE/d' /usr/src/other/.kernelvariables
	ln -s "/usr/bin/$older" /usr/local/bin/gcc
	defer rm /usr/local/bin/gcc
	quietly dpkg --remove --force-depends "$kernels"

	expect_refusal /usr/src/other "unrecognized command-line option"
	follow_advice
	quietly make KDIR=/usr/src/other
}

apt_upgrades_the_earlier_dkms_package() {
	local release
	release=$(scripts/build/kernel-release "$(installed_kernel)")
	quietly apt-get install "$GIVEN/earlier.deb"
	quietly apt-get install "$GIVEN/dkms.deb"
	grep "1 upgraded" /tmp/log
	dkms status | grep "$release.*: installed"
	expect_equal "the parameters" "$(modinfo -k "$release" -F parm tcp_pr)" "$(modinfo -F parm ./tcp_pr.ko)"
}

add_test headers_that_have_left_the_archive_lead_to_a_new_kernel
add_test the_check_then_passes_and_so_does_the_build
add_test an_older_compiler_is_refused_until_the_kernels_is_installed
add_test apt_upgrades_the_earlier_dkms_package
run_tests
