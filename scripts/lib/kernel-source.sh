# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Debian's kernel sources, unpacked in the cache. Runs in the build root.

newest_source_package() {
	apt-cache pkgnames linux-source- | grep -E '^linux-source-[0-9.]+$' | sort -V | tail -n 1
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
