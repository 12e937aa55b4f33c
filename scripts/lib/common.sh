# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Paths, messages and caching shared by the host scripts.

TOP=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
CACHE=$(realpath -m "${TCP_PR_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/tcp_pr}")
export TOP CACHE

# Progress goes to stderr: stdout belongs to the caller's command.
say() {
	printf '==> %s\n' "$*" >&2
}

die() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
	exit 2
}

# root_for KERNEL: the root whose compilers build for it.
root_for() {
	if [[ $1 == debian12 ]]; then echo debian12; else echo build; fi
}

# is_stock KERNEL_DIR: whether Debian built that kernel.
is_stock() {
	[[ -e $1/headers ]]
}

# The files under the current directory that make the modules.
module_sources() {
	find Kbuild Makefile dkms.conf c_shim rust/{algorithms,connection,kernel} scripts/build -type f \
		! -name '*_generated.rs' ! -path '*/tests/*' \( -name '*.[ch]' -o -name '*.rs' -o -name Kbuild -o -name Makefile -o -name dkms.conf -o -path 'scripts/*' \) | sort
}

# A short digest of stdin, to name a cache entry after its inputs.
digest() {
	sha256sum | cut -c1-12
}

# locked FILE COMMAND...: run COMMAND while no other process holds FILE.
locked() {
	local lock=$1
	shift
	mkdir -p "${lock%/*}"
	(
		flock 9
		"$@" 9>&-
	) 9>"$lock"
}

# cached DIR COMMAND...: run COMMAND unless it once filled DIR to the end.
# An interrupted run leaves no stamp, so COMMAND runs again.
cached() {
	[[ -e $1/.complete ]] || locked "$1.lock" fill_cache_entry "$@"
}

fill_cache_entry() {
	local dir=$1
	shift
	[[ -e $dir/.complete ]] && return
	"$@"
	touch "$dir/.complete"
}

# logged TITLE LOG COMMAND...: run a long COMMAND with its output in LOG,
# show its last line now and then, and show the log's tail if it fails.
logged() {
	local title=$1 log=$2 status=0 ticker
	shift 2
	say "$title"
	mkdir -p "${log%/*}"
	show_progress "$log" "$BASHPID" >&2 &
	ticker=$!
	"$@" >"$log" 2>&1 </dev/null || status=$?
	kill "$ticker" 2>/dev/null || true
	if ((status)); then
		tail -n 40 "$log" >&2
		die "failed: $title (full log: $log)"
	fi
}

show_progress() {
	local log=$1 parent=$2 seconds=0
	while sleep 1 >/dev/null 2>&1 && kill -0 "$parent" 2>/dev/null; do
		if ((++seconds % 20 == 0)); then
			printf '    %3d s  %.64s\n' "$seconds" "$(tail -n 1 "$log")"
		fi
	done
}
