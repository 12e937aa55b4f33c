# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Debian's own kernels, unpacked in the cache. Runs in the root that builds for
# them. Such a kernel's directory holds:
#   image     what QEMU boots
#   headers   its KDIR
#   root/     the modules that a guest gets

# unpack_stock_packages RELEASE ARCH DIR
unpack_stock_packages() {
	local release=$1 arch=$2 dir=$3 package
	# Debian has split the image's package since 6.12.
	for package in linux-{image,binary,modules,base,headers}-"$release" \
		$(with_apt_for "$arch" dependencies_of "linux-headers-$release" | grep '^linux-.*-common\(-rt\)\?$'); do
		with_apt_for "$arch" reading_apt apt-cache show "$package" >/dev/null 2>&1 || continue
		with_apt_for "$arch" unpack_package "$package" "$dir" || return
	done
	# Its programs run here, whatever the kernel's architecture.
	for package in "$(with_apt_for "$arch" dependencies_of "linux-headers-$release" | grep '^linux-kbuild')" \
		${OLD_GCC:+"gcc-$OLD_GCC" "cpp-$OLD_GCC" "libgcc-$OLD_GCC-dev"}; do
		with_apt_for amd64 unpack_package "$package" "$dir" || return
	done
}

# copy_module FROM NAME TO: with what it needs, and uncompressed for a quick load.
copy_module() {
	local file needed
	file=$(find "$1" -name "${2//[-_]/[-_]}.ko*")
	[[ -n $file && ! -e $3/$2.ko ]] || return 0
	xz --decompress --force --stdout "$file" >"$3/$2.ko" || return
	for needed in $(modinfo -F depends "$3/$2.ko" | tr ',-' ' _'); do
		copy_module "$1" "$needed" "$3" || return
	done
}

# unpack_stock_kernel RELEASE ARCH DIR
unpack_stock_kernel() {
	local release=$1 arch=$2 dir=$3 all=$3/packages modules name
	local kept=$dir/root/usr/lib/modules/$release
	rm -rf "$dir" && mkdir -p "$kept/kernel" && unpack_stock_packages "$release" "$arch" "$all" || return

	modules=$(find "$all" -type d -path "*/lib/modules/$release")
	cp "$modules"/modules.{builtin,builtin.modinfo} "$kept" || return
	while read -r name; do
		copy_module "$modules" "$name" "$kept/kernel" || return
	done < <(grep -v '^#' "$STOCK_MODULES")
	cp "$(find "$all" -type f -name 'vmlinuz*' -print -quit)" "$dir/image" && rm -rf "$modules" "${all:?}/boot" &&
		ln -s "packages/usr/src/linux-headers-$release" "$dir/headers" &&
		sed -i -E "s|([ =])/usr/src/|\1$all/usr/src/|" "$dir/headers/Makefile" || return

	if [[ $arch == arm64 ]]; then
		echo ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu-
	else
		echo ${OLD_GCC:+"CC=$all/usr/bin/gcc-$OLD_GCC"}
	fi >"$dir/make-flags"
}

# need_stock_kernel NAME [FLAVOUR-]ARCH [SUITE]: set $dir to the kernel that Debian installs.
# A kernel of the release OLD_SUITE comes with its compiler, version OLD_GCC.
need_stock_kernel() {
	local STOCK_MODULES=$TOP/scripts/config/stock.modules arch=${2#*-} release
	with_apt_for "$arch" need_package_lists
	release=$(with_apt_for "$arch" dependencies_of "linux-headers-$2${3:+/$3}" | sed -n 's/^linux-headers-//p')
	[[ -n $release ]] || die "Debian offers no linux-headers-$2${3:+ in $3}"
	dir=$CACHE/kernel/$1-$release-$(digest <"$STOCK_MODULES")
	cached "$dir" logged "Fetching Debian's kernel $release" "$CACHE/logs/$1" \
		unpack_stock_kernel "$release" "$arch" "$dir"
}
