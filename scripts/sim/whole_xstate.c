// SPDX-License-Identifier: GPL-2.0
/*
 * Preloaded into the sim kernel, so that it runs on CPUs with AMX.
 *
 * User-Mode Linux 6.12 keeps 2,696 bytes of a process's XSAVE area, and the host
 * refuses to set less than the whole, which AMX makes 11 kB. The rest holds
 * registers that no guest program uses, so zeros will do for it.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <elf.h>
#include <linux/ptrace.h>
#include <string.h>
#include <sys/uio.h>

static long (*libc_ptrace)(int request, int pid, void *address, void *data);

/* Now, because later calls come on the guest kernel's small stacks. */
static __attribute__((constructor)) void find_libc_ptrace(void)
{
	libc_ptrace = dlsym(RTLD_NEXT, "ptrace");
}

long ptrace(int request, int pid, void *address, void *data)
{
	/* One thread traces, and the host reads only as much as its CPU has. */
	static char area[64 * 1024];
	struct iovec whole = { area, sizeof(area) };
	const struct iovec *part = data;

	if (request != PTRACE_SETREGSET || address != (void *)NT_X86_XSTATE ||
	    part->iov_len > sizeof(area))
		return libc_ptrace(request, pid, address, data);
	memcpy(area, part->iov_base, part->iov_len);
	return libc_ptrace(request, pid, address, &whole);
}
