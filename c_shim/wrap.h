/* SPDX-License-Identifier: GPL-2.0 */
/* The tables of callbacks by which pr_NAME runs the kernel's own NAME. */
#ifndef TCP_PR_WRAP_H
#define TCP_PR_WRAP_H

#include "shim.h"

/*
 * Both tables start as copies of the inner algorithm's. So they have cong_control
 * exactly if it does, which decides whether TCP runs PRR and sets the pacing rate.
 * A hook that this module does not know goes straight to the inner algorithm.
 *
 * The table that a socket points at tells whether it is awake.
 * They are static, since getsockopt() reads that pointer without RCU.
 */
struct tcp_pr_tables {
	struct tcp_congestion_ops asleep;
	struct tcp_pr_algorithm awake;
	const struct tcp_congestion_ops *inner;
};

/* twins.c */
const struct tcp_congestion_ops *tcp_pr_inner_of(const struct sock *sk);
const struct tcp_pr_tables *tcp_pr_fallback_of(const struct tcp_pr_tables *tables,
					       const struct tcp_congestion_ops *inner);

/* wrap.c */
void tcp_pr_fill_tables(struct tcp_pr_tables *tables, const struct tcp_congestion_ops *inner,
			bool is_fallback);

#endif
