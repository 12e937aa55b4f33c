# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Made-up kernels, tools and distributions for the tests of scripts/build/check.

SOURCES=$SELFTESTS/..
CHECK=$SOURCES/scripts/build/check
USUAL_OPTIONS=(MODULES=y INET=y PROC_FS=y)

# make_kernel RELEASE OPTION...: sets $kdir, on a new Debian 13 machine whose root is $scratch.
make_kernel() {
	scratch=$(mktemp -d)
	kdir=$scratch/kernel
	defer rm -rf "$scratch"
	mkdir -p "$kdir"/{rust,include/{config,generated}} "$scratch/etc"
	touch "$kdir/Makefile"
	echo "#define UTS_RELEASE \"$1\"" >"$kdir/include/generated/utsrelease.h"
	printf 'CONFIG_%s\n' "${USUAL_OPTIONS[@]}" "${@:2}" >"$kdir/include/config/auto.conf"
	# The real one takes a second to find libclang.
	make_tool bindgen "echo bindgen 0.71.1"
	make_tool usr/bin/sudo 'exec "$@"'
	make_tool usr/bin/apt-cache true
	be_on debian trixie
	export BINDGEN=$scratch/bindgen TCP_PR_MACHINE=$scratch PATH=$scratch/usr/bin:$PATH
}

# make_tool PATH COMMAND
make_tool() {
	mkdir -p "$(dirname "$scratch/$1")"
	printf '#!/bin/sh\n%s\n' "$2" >"$scratch/$1"
	chmod +x "$scratch/$1"
}

# put_rustc PATH VERSION SYSROOT
put_rustc() {
	make_tool "$1" "[ \$1 = --version ] && echo 'rustc $2' || echo $3"
}

# make_rustc VERSION SYSROOT: and use it.
make_rustc() {
	put_rustc rustc "$@"
	export RUSTC=$scratch/rustc
}

# be_on ID [CODENAME [ID_LIKE]]
be_on() {
	printf 'ID=%s\nVERSION_CODENAME=%s\nID_LIKE="%s"\n' "$1" "${2:-}" "${3:-}" >"$scratch/etc/os-release"
}

# offer_only PACKAGE: apt has its lists, and just this in them.
offer_only() {
	make_tool usr/bin/apt-cache "case \$* in policy) echo ' 500 main amd64 Packages' ;; 'show $1') echo Package ;; esac"
}

expect_mode() {
	expect_equal "the mode" "$("$CHECK" "$kdir")" "$1"
}

expect_refusal() {
	local text output
	! output=$("$CHECK" "$kdir" 2>&1) || fail "the check passed"
	for text in "$@"; do
		[[ $output == *"$text"* ]] || fail "the check said '$output', not '$text'"
	done
}

# build VARIABLE...: run plain make, and print the values that Kbuild would see.
build() {
	printf 'RUSTC = rustc\nBINDGEN = bindgen\nCC = gcc\nmodules: ; @echo%s\n' "$(printf " \$(%s)" "$@")" >"$kdir/Makefile"
	make -s --no-print-directory -C "$SOURCES" KDIR="$kdir"
}

# Sets $checkout to a copy, since make check writes to build/.
make_checkout() {
	checkout=$scratch/checkout
	mkdir "$checkout"
	(cd "$SOURCES" && cp -r --parents Kbuild Makefile dkms.conf c_shim rust/{algorithms,connection,kernel} scripts/build "$checkout")
	find "$checkout" -name '*.ko' -delete
}

make_check() {
	make -s --no-print-directory -C "$checkout" check KDIR="$kdir"
}
