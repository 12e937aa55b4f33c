// SPDX-License-Identifier: GPL-2.0
/* What only tcp_pr.ko has: its parameters, aliases and description. */
#include "parameters.h"
#include "shim.h"

int tcp_pr_start_services(void)
{
	int err = tcp_pr_proc_init();

	if (err)
		return err;
	err = tcp_pr_destinations_init();
	if (err)
		goto stop_proc;
	err = tcp_pr_wrap_init();
	if (err)
		goto stop_destinations;
	return 0;

stop_destinations:
	tcp_pr_destinations_exit();
stop_proc:
	tcp_pr_proc_exit();
	return err;
}

void tcp_pr_publish_services(void)
{
	tcp_pr_twins_init();
}

void tcp_pr_serve_socket(const struct sock *sk)
{
}

void tcp_pr_stop_services(void)
{
	tcp_pr_twins_exit();
	tcp_pr_wrap_exit();
	tcp_pr_destinations_exit();
	tcp_pr_proc_exit();
}

/* Their ranges and defaults are in rust/algorithms/settings.rs. */
TCP_PR_PARAMETER(alpha, "pr: decay of the peak RTT per window, 0.001 to 0.999999 (0.999)");
TCP_PR_PARAMETER(beta, "pr: loss deadline over the peak RTT, 1.01 to 100 (3)");
TCP_PR_PARAMETER(backoff_floor_ms, "pr: shortest wait after extreme loss, 1 to 60000 (200)");
TCP_PR_PARAMETER(extreme_loss, "pr: fall silent after extreme loss, 0 or 1 (1)");
TCP_PR_PARAMETER(pr_literal, "pr: the paper's own slow start and triggers of silence, 0 or 1 (0)");
TCP_PR_PARAMETER(rr_fa_ratio, "rr: first share of reorderings to wait for, 0.01 to 1 (0.9)");
TCP_PR_PARAMETER(rr_adapt, "rr: adapt that share to the cost of mistakes, 0 or 1 (1)");
TCP_PR_PARAMETER(rr_extra_samples, "rr: time spuriously resent packets, 0 or 1 (1)");
TCP_PR_PARAMETER(pr_bbr_backdate, "pr_bbr: older timestamps on retransmissions, 0 or 1 (1)");
TCP_PR_PARAMETER(pr_cubic_backdate, "pr_cubic: older timestamps on retransmissions, 0 or 1 (1)");
TCP_PR_PARAMETER(pr_backdate, "pr: older timestamps on retransmissions, 0 or 1 (1)");
TCP_PR_PARAMETER(enabled, "0 leaves every wrapped connection to its own algorithm, 0 or 1 (1)");

/* TCP loads tcp_NAME for an algorithm that it does not know; pr needs no alias. */
MODULE_ALIAS("tcp_pr_bbr");
MODULE_ALIAS("tcp_pr_cubic");
MODULE_ALIAS("tcp_rr");
MODULE_ALIAS("tcp_dclor");
MODULE_DESCRIPTION("TCP congestion control for paths that reorder packets");
MODULE_VERSION(TCP_PR_VERSION);
