// SPDX-License-Identifier: GPL-2.0
/* The parts of tcp_congestion_ops that Rust cannot fill in. */
#include <linux/module.h>

#include "compat.h"

int tcp_pr_register(struct tcp_pr_algorithm *algorithm, const char *name)
{
	struct tcp_congestion_ops *ops = &algorithm->ops;
	int err;

	strscpy(ops->name, name, sizeof(ops->name));
	ops->owner = THIS_MODULE;
	/* Like bbr; otherwise no namespace but the first could default to it. */
	ops->flags = TCP_CONG_NON_RESTRICTED;
	ops->cong_control = compat_cong_control_of(algorithm);
	compat_set_tso_hook(algorithm);

	err = tcp_register_congestion_control(ops);
	if (err)
		pr_err(KBUILD_MODNAME ": cannot register %s: error %d\n", name, err);
	return err;
}

void tcp_pr_unregister(struct tcp_pr_algorithm *algorithm)
{
	tcp_unregister_congestion_control(&algorithm->ops);
}
