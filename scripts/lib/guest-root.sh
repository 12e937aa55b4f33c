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

# libraries_of PROGRAM...
libraries_of() {
	{ ldd "$@" 2>/dev/null || true; } | grep -o '/[^ ]* (' | tr -d ' (' | sort -u
}

make_guest_root() {
	local dir=$1 tree=$1/tree programs libraries applet
	rm -rf "$dir"
	mkdir -p "$tree"/{dev,etc,proc,run,sys,tmp,var,usr/{bin,sbin,lib,lib64,local/bin}}
	ln -s usr/bin usr/sbin usr/lib usr/lib64 "$tree"
	ln -s ../run ../tmp "$tree/var"

	mapfile -t programs < <(guest_programs)
	mapfile -t libraries < <(libraries_of "${programs[@]}")
	# Rust programs link with it, and threads load it when they are cancelled.
	libraries+=(/lib/x86_64-linux-gnu/libgcc_s.so.1)
	cp -L --parents -t "$tree" "${programs[@]}"
	cp -L --parents -t "$tree/usr" "${libraries[@]#/usr}"
	cp -rL --parents -t "$tree" /usr/lib/x86_64-linux-gnu/tc /usr/share/iproute2 /etc/passwd /etc/group
	for applet in $(busybox --list); do
		[[ -e $tree/usr/bin/$applet || -e $tree/usr/sbin/$applet ]] || ln -s busybox "$tree/usr/bin/$applet"
	done
	printf '127.0.0.1 localhost\n::1 localhost\n' >"$tree/etc/hosts"
	install "$TOP/scripts/guest/init" "$tree/init"

	pack "$tree" >"$dir/root.cpio"
	rm -rf "$tree"
}

# need_guest_root: set $guest_root to the archive that every guest starts from.
need_guest_root() {
	local dir
	dir=$CACHE/guest/$(cat "$TOP"/scripts/{guest/*,config/packages,lib/guest-root.sh} | digest)
	cached "$dir" make_guest_root "$dir"
	# shellcheck disable=SC2034 # for the caller
	guest_root=$dir/root.cpio
}
