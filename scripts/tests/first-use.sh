#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The scripts on a host that has never run them, with stand-ins for its tools. Runs in the build root.
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../../selftests/lib.sh"

# An apt-get that installs stand-ins and, like the real one, refuses to run beside another.
make_bare_host() {
	mkdir -p "$scratch"/{bin,archive,tree/etc/apt/sources.list.d}
	touch "$scratch/tree/etc/apt/sources.list"
	printf '#!/bin/sh\ntar -c -C %s .\n' "$scratch/tree" >"$scratch/archive/mmdebstrap"
	printf '#!/bin/sh\necho entered\n' >"$scratch/archive/bwrap"
	cat >"$scratch/bin/apt-get" <<-APT
		#!/bin/sh -e
		[ \$1 = install ] || exit 0
		mkdir $scratch/dpkg-lock
		sleep 1
		cp $scratch/archive/* $scratch/bin
		echo "\$*" >>$scratch/installed
		rmdir $scratch/dpkg-lock
	APT
	chmod +x "$scratch"/{bin,archive}/*
}

enter_build_root() {
	env -u TCP_PR_IN_ROOT PATH="$scratch/bin:$PATH" TCP_PR_CACHE="$scratch/cache" "$SELFTESTS/../scripts/buildroot" true
}

two_scripts_at_once_install_the_host_tools_once() {
	local first
	make_bare_host
	enter_build_root >"$scratch/first" &
	first=$!
	enter_build_root >"$scratch/second"
	wait "$first"
	expect_equal "what ran" "$(cat "$scratch"/{first,second})" $'entered\nentered'
	expect_equal "what apt did" "$(<"$scratch/installed")" "install -y mmdebstrap bubblewrap"
}

# with_busy_apt COMMAND: run it with an apt-cache that, like the real one, can fail during an update.
with_busy_apt() {
	PATH="$scratch/busy-bin:$PATH" TCP_PR_CACHE="$scratch/cache" bash -c \
		". $SELFTESTS/../scripts/lib/common.sh && . $SELFTESTS/../scripts/lib/apt.sh && $1"
}

a_query_waits_for_an_update_of_the_package_lists() {
	local update
	mkdir -p "$scratch/busy-bin"
	mkfifo "$scratch/started"
	printf '#!/bin/sh\ncd %s && touch busy && echo >started && sleep 1 && rm busy\n' "$scratch" >"$scratch/busy-bin/apt-get"
	printf '#!/bin/sh\n[ ! -e %s/busy ] && echo "linux | 6.12-1 | trixie"\n' "$scratch" >"$scratch/busy-bin/apt-cache"
	chmod +x "$scratch"/busy-bin/*
	with_busy_apt refresh_package_lists &
	update=$!
	timeout 30 cat "$scratch/started"
	expect_equal "the version" "$(with_busy_apt 'package_version linux')" 6.12-1
	wait "$update"
}

scratch=$(mktemp -d)
defer rm -r "$scratch"
add_test two_scripts_at_once_install_the_host_tools_once
add_test a_query_waits_for_an_update_of_the_package_lists
run_tests
