// SPDX-License-Identifier: GPL-2.0
/* Module parameters whose values Rust checks and keeps. */
#include <linux/sysfs.h>

#include "exports.h"
#include "parameters.h"

static int parameter_set(const char *text, const struct kernel_param *param)
{
	const char *value = text ?: "";
	const char *rule = tcp_pr_parameter_set(param->name, value);

	if (rule) {
		pr_err(KBUILD_MODNAME ": %s\n", rule);
		return -EINVAL;
	}
	return 0;
}

static int parameter_get(char *buffer, const struct kernel_param *param)
{
	u32 whole, fraction;
	int places = tcp_pr_parameter_get(param->name, &whole, &fraction);

	if (!places)
		return sysfs_emit(buffer, "%u\n", whole);
	return sysfs_emit(buffer, "%u.%0*u\n", whole, places, fraction);
}

/* Without NOARG, a bare name would be refused with no word on the range. */
const struct kernel_param_ops tcp_pr_parameter_ops = {
	.flags = KERNEL_PARAM_OPS_FL_NOARG,
	.set = parameter_set,
	.get = parameter_get,
};
