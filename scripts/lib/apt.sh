# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Debian's packages, unpacked rather than installed. Runs in a root.

APT_LISTS=/var/lib/apt/lists

# with_apt_for ARCH COMMAND...: let COMMAND see that architecture's packages, and
# those of the release OLD_SUITE, if that is set, in place of the root's own.
with_apt_for() {
	local view=$1${OLD_SUITE:+-$OLD_SUITE}
	if [[ $view != amd64 ]]; then
		local APT_LISTS=/var/lib/apt/lists-$view
		local -x APT_CONFIG=/tmp/apt-$view.conf
		mkdir -p "$APT_LISTS/partial" "/var/cache/apt-$view/archives/partial"
		cat >"$APT_CONFIG" <<-CONF
			APT::Architecture "$1";
			APT::Architectures { "$1"; };
			Dir::State::Lists "$APT_LISTS";
			Dir::State::status "/dev/null";
			Dir::Cache "/var/cache/apt-$view";
		CONF
		[[ -z ${OLD_SUITE:-} ]] || use_old_suite >>"$APT_CONFIG"
	fi
	"${@:2}"
}

use_old_suite() {
	sed -En "s/ trixie(-security)? main\$/ $OLD_SUITE\\1 main/p" /etc/apt/sources.list >"/tmp/$OLD_SUITE.list"
	# A release that has had its last update is not signed anew.
	cat <<-CONF
		Dir::Etc::SourceList "/tmp/$OLD_SUITE.list";
		Dir::Etc::SourceParts "/dev/null";
		Acquire::Check-Valid-Until "false";
	CONF
}

refresh_package_lists() {
	locked "$CACHE/apt.lock" logged "Reading Debian's package lists" "$CACHE/logs/apt" apt-get update
}

# reading_apt COMMAND...: an update or an install deletes apt's cache under its readers, so wait for those.
reading_apt() {
	flock --shared "$CACHE/apt.lock" "$@"
}

# The package lists are read once, so a kernel keeps its version (and its
# place in the cache) until a download finds that version gone.
need_package_lists() {
	cached "$APT_LISTS/tcp_pr" refresh_first_package_lists
}

refresh_first_package_lists() {
	refresh_package_lists
	mkdir -p "$APT_LISTS/tcp_pr"
}

# dependencies_of PACKAGE[/SUITE]
dependencies_of() {
	reading_apt apt-cache depends "$1" | awk '$1 == "Depends:" { print $2 }'
}

# package_version PACKAGE: the newest version on offer, backports included.
package_version() {
	reading_apt apt-cache madison "$1" | awk '{ print $3 }' | sort -V | tail -n 1 | grep . ||
		die "Debian offers no package $1"
}

# unpack_package PACKAGE[=VERSION] DIR
unpack_package() {
	local download
	download=$(mktemp -d)
	(cd "$download" && reading_apt apt-get download "$1" && dpkg-deb -x ./*.deb "$2")
	local status=$?
	rm -rf "$download"
	if ((status)); then
		rm -rf "$APT_LISTS/tcp_pr"
		echo "If $1 has left the archive, the next run takes its successor."
	fi
	return "$status"
}
