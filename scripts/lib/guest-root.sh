# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# The guest's files: programs of the build root, packed as an initramfs.
# Everything is in RAM, so no host I/O disturbs the guest's virtual time.

# pack DIR: print DIR as an initramfs archive.
pack() {
	(cd "$1" && find . -mindepth 1 | cpio --quiet -o -H newc -R 0:0)
}

guest_programs() {
	xargs -a "$TOP/scripts/guest/programs" -n 1 which
	dpkg -L coreutils | grep '^/usr/bin/.'
}

# libraries_of FILE...
libraries_of() {
	{ readelf --dynamic "$@" 2>/dev/null || true; } | sed -n 's/.*(NEEDED).*\[\(.*\)\]/\1/p' | sort -u
}

# copy_libraries FROM TO NAME...: and those that they need in turn.
copy_libraries() {
	local name needed
	for name in "${@:3}"; do
		[[ ! -e $2/$name ]] || continue
		cp -L "$1/$name" "$2"
		mapfile -t needed < <(libraries_of "$2/$name")
		copy_libraries "$1" "$2" "${needed[@]}"
	done
}

# copy_programs DIR ARCH PROGRAM...: into DIR/tree, with their libraries. Sets $from
# to the root that they came from.
copy_programs() {
	local tree=$1/tree lib=/usr/lib/$2-linux-gnu programs=("${@:3}") program libraries
	mkdir -p "$tree"/usr/{bin,sbin} "$tree$lib"
	from=
	if [[ $2 == aarch64 ]]; then
		from=$1/packages
		logged "Fetching the guest's programs for arm64" "$CACHE/logs/guest-arm64" \
			unpack_for_arm64 "$from" "${programs[@]}" /usr/lib/x86_64-linux-gnu/libgcc_s.so.1
	fi
	for program in "${programs[@]}"; do
		cp "$from$(realpath "$program")" "$tree$program"
	done
	mapfile -t libraries < <(libraries_of "${programs[@]/#/$tree}")
	# Rust programs link with libgcc_s, and threads load it when they are cancelled.
	copy_libraries "$from$lib" "$tree$lib" "${libraries[@]}" libgcc_s.so.1
}

# pack_tree DIR: turn DIR/tree into DIR/root.cpio.
pack_tree() {
	pack "$1/tree" >"$1/root.cpio"
	rm -rf "$1/tree" "$1/packages"
}

# make_guest_root DIR ARCH
make_guest_root() {
	local dir=$1 tree=$1/tree lib=/usr/lib/$2-linux-gnu from programs applet
	mapfile -t programs < <(guest_programs)
	rm -rf "$dir"
	mkdir -p "$tree"/{dev,etc,proc,run,sys,tmp,var,usr/{lib64,share,local/bin}}
	ln -s usr/bin usr/sbin usr/lib usr/lib64 "$tree"
	ln -s ../run ../tmp "$tree/var"

	copy_programs "$dir" "$2" "${programs[@]}"
	if [[ $2 == aarch64 ]]; then
		ln -s "$lib/ld-linux-aarch64.so.1" "$tree/usr/lib"
	else
		ln -s "$lib/ld-linux-x86-64.so.2" "$tree/usr/lib64"
	fi
	cp -rL "$from$lib/tc" "$tree$lib"
	cp -rL --parents -t "$tree" /usr/share/iproute2 /etc/passwd /etc/group
	for applet in $(busybox --list); do
		[[ -e $tree/usr/bin/$applet || -e $tree/usr/sbin/$applet ]] || ln -s busybox "$tree/usr/bin/$applet"
	done
	printf '127.0.0.1 localhost\n::1 localhost\n' >"$tree/etc/hosts"
	install "$TOP/scripts/guest/init" "$tree/init"
	pack_tree "$dir"
}

# make_guest_extras DIR ARCH PACKAGE...: the programs in those packages.
make_guest_extras() {
	local from programs
	mapfile -t programs < <(dpkg -L "${@:3}" | grep -E '^/usr/s?bin/.')
	((${#programs[@]})) || die "there is no program in the packages ${*:3}"
	rm -rf "$1"
	copy_programs "$1" "$2" "${programs[@]}"
	pack_tree "$1"
}

# need_guest_root ARCH [PACKAGE...]: set $guest_root to the archive that every guest
# starts from, followed by one with the programs of any PACKAGEs.
need_guest_root() {
	local dir
	dir=$CACHE/guest/$1-$(cat "$TOP"/scripts/{guest/*,config/packages,lib/guest-root.sh} | digest)
	cached "$dir" make_guest_root "$dir" "$1"
	guest_root=("$dir/root.cpio")
	(($# > 1)) || return 0
	dir+=-$(digest <<<"${*:2}")
	cached "$dir" make_guest_extras "$dir" "$@"
	guest_root+=("$dir/root.cpio")
}
