# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Debian's kernel sources, unpacked in the cache. Runs in the build root.

newest_source_package() {
	reading_apt apt-cache pkgnames linux-source- | grep -E '^linux-source-[0-9.]+$' | sort -V | tail -n 1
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

# edit_source NAME FUNCTION: set $source_dir to a copy of itself that FUNCTION has edited.
# The files are hard links, so FUNCTION must replace them, as sed -i does, not write to them.
edit_source() {
	cached "$source_dir-$1" copy_and_edit "$source_dir" "$source_dir-$1" "$2"
	source_dir+=-$1
}

copy_and_edit() {
	rm -rf "$2"
	cp -al "$1" "$2"
	rm "$2/.complete"
	"$3" "$2"
}
