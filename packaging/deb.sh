# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What the two Debian packages share. Sets $tree, which the caller fills, and
# $fields, the values for each @NAME@ in the templates.

maintainer() {
	local name=${DEBFULLNAME:-$(git config user.name)} email=${DEBEMAIL:-$(git config user.email)}
	echo "${name:-$(id -un)} <${email:-$(id -un)@localhost}>"
}

# An archive of the sources gives its files the commit's time.
source_time() {
	{ [[ -e .git ]] && git log -1 --format=%ct; } || stat -c %Y dkms.conf
}

fill_in() {
	local text name
	text=$(<"$1")
	for name in "${!fields[@]}"; do
		text=${text//@$name@/"${fields[$name]}"}
	done
	echo "$text"
}

add_docs() {
	local dir=$tree/usr/share/doc/${fields[PACKAGE]}
	mkdir -p "$dir"
	cp -r docs/. "$dir"
	cp packaging/copyright "$dir"
	fill_in packaging/changelog | gzip -9n >"$dir/changelog.gz"
}

# pack TEMPLATE_DIR: make the package in build/, and print its path.
pack() {
	local file package=$TOP/build/${fields[PACKAGE]}_${fields[DEB_VERSION]}_${fields[ARCH]}.deb
	add_docs
	fields[SIZE]=$(du -sk --apparent-size "$tree" | cut -f1)
	mkdir -p build "$tree/DEBIAN"
	(cd "$tree" && find usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums)
	for file in "$1"/*; do
		fill_in "$file" >"$tree/DEBIAN/${file##*/}"
	done
	chmod -R u=rwX,go=rX "$tree"
	chmod 755 "$tree"/DEBIAN/p*

	dpkg-deb --root-owner-group -Zxz --build "$tree" "$package" >/dev/null
	# So that the pattern in the manual matches one file.
	for file in "$TOP/build/${fields[PACKAGE]}"_*.deb; do
		[[ $file == "$package" ]] || rm "$file"
	done
	echo "$package"
}

cd "$TOP" || exit
umask 022
command -v dpkg-deb >/dev/null || die "dpkg-deb is missing. Without it, use: sudo dkms install ."
version=$(sed -n 's/^PACKAGE_VERSION="\(.*\)"/\1/p' dkms.conf)
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(source_time 2>/dev/null)}
[[ $SOURCE_DATE_EPOCH =~ ^[0-9]+$ ]] || die "SOURCE_DATE_EPOCH is '$SOURCE_DATE_EPOCH', not a number of seconds"

declare -A fields=(
	[VERSION]=$version
	# With the time, apt takes a later commit for an upgrade.
	[DEB_VERSION]=$version+$(date -u -d "@$SOURCE_DATE_EPOCH" +%Y%m%d.%H%M%S)
	[DATE]=$(date -uR -d "@$SOURCE_DATE_EPOCH")
	[MAINTAINER]=$(maintainer 2>/dev/null)
)
tree=$(mktemp -d)
trap 'rm -rf "$tree"' EXIT
