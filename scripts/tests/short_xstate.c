// SPDX-License-Identifier: GPL-2.0
/* Sets a child's register through the start of its XSAVE area, and prints what it then holds. */
#include <elf.h>
#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

#define XFEATURE_SSE 2

int main(void)
{
	/* Too short for any CPU with AVX, as the sim kernel's is for one with AMX. */
	struct {
		struct user_fpregs_struct legacy;
		unsigned long features, reserved[7];
	} area;
	struct iovec part = { &area, sizeof(area) };
	struct user_fpregs_struct held;
	pid_t child = fork();

	if (!child)
		return ptrace(PTRACE_TRACEME, 0, NULL, NULL) || raise(SIGSTOP);
	if (child < 0 || waitpid(child, NULL, 0) < 0 ||
	    ptrace(PTRACE_SETOPTIONS, child, NULL, PTRACE_O_EXITKILL) ||
	    ptrace(PTRACE_GETREGSET, child, NT_X86_XSTATE, &part))
		err(1, "tracing a child");

	area.legacy.xmm_space[0] = 2696;
	area.features |= XFEATURE_SSE;
	if (ptrace(PTRACE_SETREGSET, child, NT_X86_XSTATE, &part) ||
	    ptrace(PTRACE_GETFPREGS, child, NULL, &held))
		err(1, "setting its registers");
	printf("%u\n", held.xmm_space[0]);
	return 0;
}
