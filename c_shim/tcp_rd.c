// SPDX-License-Identifier: GPL-2.0
/* What only tcp_rd.ko has: its roles, parameters, aliases and description. */
#include "parameters.h"
#include "rd/roles.h"

static bool has_qdisc;

int tcp_pr_start_services(void)
{
	int err = tcp_pr_proc_init();

	if (err)
		return err;
	err = register_pernet_subsys(&tcp_rd_net_ops);
	if (err)
		tcp_pr_proc_exit();
	return err;
}

void tcp_pr_publish_services(void)
{
	int err = register_qdisc(&tcp_rd_qdisc_ops);

	has_qdisc = !err;
	if (err)
		pr_err(KBUILD_MODNAME ": cannot register the qdisc rd: error %d\n", err);
}

void tcp_pr_serve_socket(const struct sock *sk)
{
	tcp_rd_request_sender(sock_net(sk));
}

bool tcp_pr_get_wrapped_row(const struct sock *sk, struct tcp_pr_row *row)
{
	return false;
}

void tcp_pr_stop_services(void)
{
	if (has_qdisc)
		unregister_qdisc(&tcp_rd_qdisc_ops);
	unregister_pernet_subsys(&tcp_rd_net_ops);
	tcp_pr_proc_exit();
}

/* Their ranges and defaults are in rust/algorithms/rd/settings.rs. */
TCP_PR_PARAMETER(k, "rd: further duplicate ACKs for a reordered packet, 0 to 1000 (3)");
TCP_PR_PARAMETER(max_k, "rd: how far k grows when it proves too small, 0 to 1000 (300)");

/* What tc loads for the qdisc, since Linux 6.9 and before it. */
MODULE_ALIAS("net-sch-rd");
MODULE_ALIAS("sch_rd");
MODULE_DESCRIPTION("RD-TCP: gateways report their drops, so that other gaps are reordering");
MODULE_VERSION(TCP_PR_VERSION);
