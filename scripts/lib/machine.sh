# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# The command lines of the two machines. Each function sets $machine, and
# sends serial ports 0 to 3 to the files console, stdout, stderr and status in
# the current directory, which also holds the initramfs.

KERNEL_ARGS="console=ttyS0 quiet panic=-1 oops=panic"
QEMU_OPTIONS=(-nodefaults -nic none -display none -no-reboot)
UML_PRELOAD_SOURCE=$TOP/scripts/sim/whole_xstate.c

# /dev/kvm can exist and still not run a guest, so boot one to find out.
kvm_works() {
	[[ -w /dev/kvm ]] || return
	local verdict
	verdict=$CACHE/kvm/$(</proc/sys/kernel/random/boot_id)
	if [[ ! -s $verdict ]]; then
		mkdir -p "${verdict%/*}"
		{ timeout 3 qemu-system-x86_64 "${QEMU_OPTIONS[@]}" -accel kvm -cpu host -kernel "$1" -serial stdio \
			-append "console=ttyS0 panic=-1 reboot=t" </dev/null 2>&1 || true; } |
			grep -c 'Unable to mount root' >"$verdict" || true
	fi
	[[ $(<"$verdict") != 0 ]]
}

# qemu_machine KERNEL_DIR MEMORY_MB MODE ARCH [DISK]
qemu_machine() {
	local image=$1/vmlinux mode=$3 arch=$4 disk=${5:-} port console=file,path=console
	! is_stock "$1" || image=$1/image
	machine=("qemu-system-$arch" "${QEMU_OPTIONS[@]}" -m "$2" -kernel "$image" -initrd initramfs)
	[[ -z $disk ]] || machine+=(-drive "file=${disk//,/,,},format=raw,if=virtio,cache=unsafe")

	[[ $mode != interactive ]] || console=stdio,signal=off,logfile=console
	machine+=(-chardev "$console,id=console")
	for port in stdout stderr status; do
		machine+=(-chardev "file,path=$port,id=$port")
	done
	if [[ $arch == aarch64 ]]; then
		# The CPU checks pointer authentication, with a cipher that is quick to emulate.
		machine+=(-machine virt -cpu "max,pauth-impdef=on,sve=off,sme=off" -append "$KERNEL_ARGS"
			-device "pci-serial-4x,chardev1=console,chardev2=stdout,chardev3=stderr,chardev4=status")
	else
		machine+=(-append "$KERNEL_ARGS reboot=t tsc=reliable" -serial chardev:console
			-serial chardev:stdout -serial chardev:stderr -serial chardev:status)
	fi

	# Virtual time would only run two CPUs in turn. Without ACPI the kernel reads the
	# BIOS's table of CPUs, which lists just one for each socket.
	if [[ $mode == real-time || $mode == interactive ]] && grep -qsx CONFIG_PROVE_LOCKING=y "$1/.config"; then
		machine+=(-smp "2,sockets=2")
	fi

	if [[ $arch == x86_64 && $mode != virtual-time ]] && kvm_works "$image"; then
		machine+=(-accel kvm -cpu host)
	elif [[ $mode != interactive && $mode != real-time ]]; then
		# One instruction is one nanosecond, and idle time is skipped.
		machine+=(-icount "shift=0,sleep=off" -rtc clock=vm)
	else
		# A host thread for each CPU, so that they run at once.
		machine+=(-accel "tcg,thread=multi")
	fi
}

# build_uml_preload DIR
build_uml_preload() {
	mkdir -p "$1"
	gcc -O2 -Wall -Werror -shared -fPIC -Wl,-z,now -o "$1/whole_xstate.so" "$UML_PRELOAD_SOURCE"
}

# Set $uml_preload to the library without which the sim kernel fails on some hosts.
need_uml_preload() {
	local dir
	dir=$CACHE/preload/$(digest <"$UML_PRELOAD_SOURCE")
	cached "$dir" build_uml_preload "$dir"
	uml_preload=$dir/whole_xstate.so
}

# uml_machine KERNEL_DIR MEMORY_MB MODE
uml_machine() {
	local console="ssl0=null,fd:1 time-travel=inf-cpu" redirect=">>console 2>&1" uml_preload
	need_uml_preload
	# LD_PRELOAD cannot name a path with a space in it.
	cp "$uml_preload" preload.so
	[[ $3 != interactive ]] || console="ssl0=fd:0,fd:1" redirect=
	# shellcheck disable=SC2034,SC2206 # for the caller; lists of words
	machine=(sh -c "exec \"\$@\" 4>>stdout 5>>stderr 6>>status $redirect" sh
		env LD_PRELOAD=./preload.so "$1/linux" "mem=$2M" initrd=initramfs uml_dir=/tmp con=null ssl=null $KERNEL_ARGS $console
		"ssl1=null,fd:4" "ssl2=null,fd:5" "ssl3=null,fd:6")
	# It signals its whole process group when it halts.
	[[ $3 == interactive ]] || machine=(setsid "${machine[@]}")
}
