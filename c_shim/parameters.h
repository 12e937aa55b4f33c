/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TCP_PR_PARAMETERS_H
#define TCP_PR_PARAMETERS_H

#include <linux/module.h>

extern const struct kernel_param_ops tcp_pr_parameter_ops;

/* Rust keeps the value, under the same name. */
#define TCP_PR_PARAMETER(name, description)				\
	module_param_cb(name, &tcp_pr_parameter_ops, NULL, 0644);	\
	MODULE_PARM_DESC(name, description)

#endif
