// SPDX-License-Identifier: GPL-2.0
/* What only tcp_pr.ko has: its parameters, aliases and description. */
#include "parameters.h"
#include "shim.h"

int tcp_pr_start_services(void)
{
	return tcp_pr_proc_init();
}

void tcp_pr_publish_services(void)
{
}

void tcp_pr_serve_socket(const struct sock *sk)
{
}

void tcp_pr_stop_services(void)
{
	tcp_pr_proc_exit();
}

/* The numbers are places in PARAMETERS, rust/algorithms/settings.rs. */
module_param_cb(alpha, &tcp_pr_parameter_ops, (void *)0, 0644);
MODULE_PARM_DESC(alpha, "pr: decay of the peak RTT per window, 0.001 to 0.999999 (0.999)");
module_param_cb(beta, &tcp_pr_parameter_ops, (void *)1, 0644);
MODULE_PARM_DESC(beta, "pr: loss deadline over the peak RTT, 1.01 to 100 (3)");
module_param_cb(backoff_floor_ms, &tcp_pr_parameter_ops, (void *)2, 0644);
MODULE_PARM_DESC(backoff_floor_ms, "pr: shortest wait after extreme loss, 1 to 60000 (1000)");
module_param_cb(extreme_loss, &tcp_pr_parameter_ops, (void *)3, 0644);
MODULE_PARM_DESC(extreme_loss, "pr: fall silent after extreme loss, 0 or 1 (1)");
module_param_cb(rr_fa_ratio, &tcp_pr_parameter_ops, (void *)4, 0644);
MODULE_PARM_DESC(rr_fa_ratio, "rr: first share of reorderings to wait for, 0.01 to 1 (0.9)");
module_param_cb(rr_adapt, &tcp_pr_parameter_ops, (void *)5, 0644);
MODULE_PARM_DESC(rr_adapt, "rr: adapt that share to the cost of mistakes, 0 or 1 (1)");
module_param_cb(rr_extra_samples, &tcp_pr_parameter_ops, (void *)6, 0644);
MODULE_PARM_DESC(rr_extra_samples, "rr: time needlessly resent packets, 0 or 1 (1)");
module_param_cb(pr_bbr_backdate, &tcp_pr_parameter_ops, (void *)7, 0644);
MODULE_PARM_DESC(pr_bbr_backdate, "pr_bbr: older timestamps on retransmissions, 0 or 1 (1)");
module_param_cb(pr_backdate, &tcp_pr_parameter_ops, (void *)8, 0644);
MODULE_PARM_DESC(pr_backdate, "pr: older timestamps on retransmissions, 0 or 1 (1)");

/* TCP loads tcp_NAME for an algorithm that it does not know; pr needs no alias. */
MODULE_ALIAS("tcp_pr_bbr");
MODULE_ALIAS("tcp_rr");
MODULE_ALIAS("tcp_dclor");
MODULE_DESCRIPTION("TCP congestion control for paths that reorder packets");
