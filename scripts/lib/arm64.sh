# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Debian's arm64 counterparts of the build root's files.
# shellcheck source=scripts/lib/apt.sh
. "$TOP/scripts/lib/apt.sh"

# unpack_for_arm64 DIR FILE...: the packages that hold the FILEs, and all they need.
unpack_for_arm64() {
	local dir=$1 packages deb
	mapfile -t packages < <(realpath "${@:2}" | xargs dpkg -S | grep -v ^diversion | cut -d: -f1 | sort -u)
	mkdir -p "$dir/debs/partial"
	with_apt_for arm64 refresh_package_lists &&
		with_apt_for arm64 reading_apt apt-get install -y --download-only -o Dir::Cache::Archives="$dir/debs" \
			-o Debug::NoLocking=1 "${packages[@]}" || return
	for deb in "$dir"/debs/*.deb; do
		dpkg-deb -x "$deb" "$dir" || return
	done
}
