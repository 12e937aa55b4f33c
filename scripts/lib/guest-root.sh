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

# make_guest_root DIR ARCH
make_guest_root() {
	local dir=$1 tree=$1/tree lib=/usr/lib/$2-linux-gnu from='' programs program libraries applet
	mapfile -t programs < <(guest_programs)
	rm -rf "$dir"
	mkdir -p "$tree"/{dev,etc,proc,run,sys,tmp,var,usr/{bin,sbin,lib64,share,local/bin}} "$tree$lib"
	ln -s usr/bin usr/sbin usr/lib usr/lib64 "$tree"
	ln -s ../run ../tmp "$tree/var"

	if [[ $2 == aarch64 ]]; then
		from=$dir/packages
		logged "Fetching the guest's programs for arm64" "$CACHE/logs/guest-arm64" \
			unpack_for_arm64 "$from" "${programs[@]}" /usr/lib/x86_64-linux-gnu/libgcc_s.so.1
		ln -s "$lib/ld-linux-aarch64.so.1" "$tree/usr/lib"
	else
		ln -s "$lib/ld-linux-x86-64.so.2" "$tree/usr/lib64"
	fi
	for program in "${programs[@]}"; do
		cp "$from$(realpath "$program")" "$tree$program"
	done
	mapfile -t libraries < <(libraries_of "${programs[@]/#/$tree}")
	# Rust programs link with libgcc_s, and threads load it when they are cancelled.
	copy_libraries "$from$lib" "$tree$lib" "${libraries[@]}" libgcc_s.so.1
	cp -rL "$from$lib/tc" "$tree$lib"
	cp -rL --parents -t "$tree" /usr/share/iproute2 /etc/passwd /etc/group
	for applet in $(busybox --list); do
		[[ -e $tree/usr/bin/$applet || -e $tree/usr/sbin/$applet ]] || ln -s busybox "$tree/usr/bin/$applet"
	done
	printf '127.0.0.1 localhost\n::1 localhost\n' >"$tree/etc/hosts"
	install "$TOP/scripts/guest/init" "$tree/init"

	pack "$tree" >"$dir/root.cpio"
	rm -rf "$tree" "$dir/packages"
}

# need_guest_root ARCH: set $guest_root to the archive that every guest starts from.
need_guest_root() {
	local dir
	dir=$CACHE/guest/$1-$(cat "$TOP"/scripts/{guest/*,config/packages,lib/guest-root.sh} | digest)
	cached "$dir" make_guest_root "$dir" "$1"
	# shellcheck disable=SC2034 # for the caller
	guest_root=$dir/root.cpio
}
