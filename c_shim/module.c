// SPDX-License-Identifier: GPL-2.0
/* What the freestanding build has in place of the kernel crate. */
#include <linux/module.h>

#include "exports.h"
#include "shim.h"

void tcp_pr_log_panic(const char *file, int file_length, u32 line)
{
	pr_emerg(KBUILD_MODNAME ": panic at %.*s:%u\n", file_length, file, line);
}

static int __init load(void)
{
	return tcp_pr_load();
}
module_init(load);

static void __exit unload(void)
{
	tcp_pr_unload();
}
module_exit(unload);

MODULE_LICENSE("GPL");
