/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of tcp_rd.ko's shim share, and the Rust that they call. */
#ifndef TCP_RD_ROLES_H
#define TCP_RD_ROLES_H

#include <net/netns/generic.h>
#include <net/pkt_sched.h>

#include "../compat.h"
#include "shim.h"

#define TCP_RD_LOCKS 16

struct tcp_rd_net {
	/* See rust/algorithms/rd/mailbox.rs. */
	u64 mailbox[U8_MAX + 1];
	/* The receiver's table, from the first write to the sysctl on. */
	void *flows;
	/* Each guards a share of its buckets. */
	spinlock_t locks[TCP_RD_LOCKS];
	u8 is_receiver;
	atomic_long_t counters[TCP_RD_COUNTERS];
	struct ctl_table_header *sysctl_header;
	/* Older kernels look for an empty entry at the end. */
	struct ctl_table sysctls[2];
};

extern unsigned int tcp_rd_net_id;
extern struct pernet_operations tcp_rd_net_ops;
extern struct Qdisc_ops tcp_rd_qdisc_ops;

static inline struct tcp_rd_net *tcp_rd_of(const struct net *net)
{
	return net_generic(net, tcp_rd_net_id);
}

/* rust/kernel/roles/gateway.rs */
void *tcp_rd_new_records(void);
void tcp_rd_on_enqueue(struct tcp_rd_net *rd, void *records, struct sk_buff *skb,
		       u32 mtu_bytes, bool is_dropped);

/* rust/kernel/roles/host.rs */
void *tcp_rd_new_flows(void);
void tcp_rd_on_arrival(struct tcp_rd_net *rd, struct sk_buff *skb);
void tcp_rd_on_departure(struct tcp_rd_net *rd, struct sk_buff *skb, u32 mtu_bytes);

#endif
