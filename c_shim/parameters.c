// SPDX-License-Identifier: GPL-2.0
/* tcp_pr.ko's parameters, aliases and description. Rust checks and keeps the values. */
#include <linux/module.h>
#include <linux/sysfs.h>

#include "exports.h"

static int parameter_set(const char *text, const struct kernel_param *param)
{
	const char *rule = tcp_pr_parameter_set((size_t)param->arg, text ?: "");

	if (rule) {
		pr_err(KBUILD_MODNAME ": %s\n", rule);
		return -EINVAL;
	}
	return 0;
}

static int parameter_get(char *buffer, const struct kernel_param *param)
{
	u32 whole, fraction;
	int places = tcp_pr_parameter_get((size_t)param->arg, &whole, &fraction);

	if (!places)
		return sysfs_emit(buffer, "%u\n", whole);
	return sysfs_emit(buffer, "%u.%0*u\n", whole, places, fraction);
}

/* Without NOARG, a bare name would be refused with no word on the range. */
static const struct kernel_param_ops parameter_ops = {
	.flags = KERNEL_PARAM_OPS_FL_NOARG,
	.set = parameter_set,
	.get = parameter_get,
};

/* The numbers are places in PARAMETERS, rust/algorithms/settings.rs. */
module_param_cb(alpha, &parameter_ops, (void *)0, 0644);
MODULE_PARM_DESC(alpha, "pr: decay of the peak RTT per window, 0.001 to 0.999999 (0.999)");
module_param_cb(beta, &parameter_ops, (void *)1, 0644);
MODULE_PARM_DESC(beta, "pr: loss deadline over the peak RTT, 1.01 to 100 (3)");
module_param_cb(backoff_floor_ms, &parameter_ops, (void *)2, 0644);
MODULE_PARM_DESC(backoff_floor_ms, "pr: shortest wait after extreme loss, 1 to 60000 (1000)");
module_param_cb(extreme_loss, &parameter_ops, (void *)3, 0644);
MODULE_PARM_DESC(extreme_loss, "pr: fall silent after extreme loss, 0 or 1 (1)");
module_param_cb(rr_fa_ratio, &parameter_ops, (void *)4, 0644);
MODULE_PARM_DESC(rr_fa_ratio, "rr: first share of reorderings to wait for, 0.01 to 1 (0.9)");
module_param_cb(rr_adapt, &parameter_ops, (void *)5, 0644);
MODULE_PARM_DESC(rr_adapt, "rr: adapt that share to the cost of mistakes, 0 or 1 (1)");
module_param_cb(rr_extra_samples, &parameter_ops, (void *)6, 0644);
MODULE_PARM_DESC(rr_extra_samples, "rr: time needlessly resent packets, 0 or 1 (1)");
module_param_cb(pr_bbr_backdate, &parameter_ops, (void *)7, 0644);
MODULE_PARM_DESC(pr_bbr_backdate, "pr_bbr: older timestamps on retransmissions, 0 or 1 (1)");

/* TCP loads tcp_NAME for an algorithm that it does not know; pr needs no alias. */
MODULE_ALIAS("tcp_pr_bbr");
MODULE_ALIAS("tcp_rr");
MODULE_ALIAS("tcp_dclor");
MODULE_DESCRIPTION("TCP congestion control for paths that reorder packets");
