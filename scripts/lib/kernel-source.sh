# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Debian's kernel sources, unpacked in the cache. Runs in the build root.

refresh_package_lists() {
	locked "$CACHE/apt.lock" logged "Reading Debian's package lists" "$CACHE/logs/apt" apt-get update
}

# The package lists are read once, so a kernel keeps its version (and its
# place in the cache) until a download finds that version gone.
need_package_lists() {
	cached /var/lib/apt/lists/tcp_pr refresh_first_package_lists
}

refresh_first_package_lists() {
	refresh_package_lists
	mkdir -p /var/lib/apt/lists/tcp_pr
}

newest_source_package() {
	apt-cache pkgnames linux-source- | grep -E '^linux-source-[0-9.]+$' | sort -V | tail -n 1
}

# package_version PACKAGE: the newest version on offer, backports included.
package_version() {
	apt-cache madison "$1" | awk '{ print $3 }' | sort -V | tail -n 1 | grep . ||
		die "Debian offers no package $1"
}

# unpack_package PACKAGE=VERSION DIR
unpack_package() {
	local download
	download=$(mktemp -d)
	(cd "$download" && apt-get download "$1" && dpkg-deb -x ./*.deb "$2")
	local status=$?
	rm -rf "$download"
	if ((status)); then
		rm -rf /var/lib/apt/lists/tcp_pr
		echo "If $1 has left the archive, the next run takes its successor."
	fi
	return "$status"
}

unpack_source() {
	local package=$1 version=$2 dir=$3
	rm -rf "$dir" && mkdir -p "$dir/deb" &&
		unpack_package "$package=$version" "$dir/deb" &&
		tar -x -I 'xz -T0' -f "$dir/deb/usr/src/$package.tar.xz" -C "$dir" --strip-components=1 &&
		rm -rf "$dir/deb"
}

# need_source PACKAGE: set $source_dir to that package's unpacked tree.
need_source() {
	local version
	version=$(package_version "$1")
	source_dir=$CACHE/source/linux-${version//[^0-9a-z.]/-}
	cached "$source_dir" logged "Fetching $1 $version" "$CACHE/logs/$1" \
		unpack_source "$1" "$version" "$source_dir"
}
