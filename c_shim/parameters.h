/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TCP_PR_PARAMETERS_H
#define TCP_PR_PARAMETERS_H

#include <linux/module.h>

/* Its argument is the parameter's place in the module's PARAMETERS. */
extern const struct kernel_param_ops tcp_pr_parameter_ops;

#endif
