/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of tcp_rd.ko's shim share, and the Rust that they call. */
#ifndef TCP_RD_ROLES_H
#define TCP_RD_ROLES_H

#include <net/netns/generic.h>
#include <net/pkt_sched.h>

#include "../compat.h"
#include "shim.h"

#define TCP_RD_LOCKS 32

/* Exists while the role is on. */
struct tcp_rd_receiver {
	void *flows;
	struct {
		spinlock_t lock; /* guards a share of the buckets of flows */
	} ____cacheline_aligned_in_smp shares[TCP_RD_LOCKS];
};

struct tcp_rd_counters {
	unsigned long of[TCP_RD_COUNTERS];
};

struct tcp_rd_net {
	struct tcp_rd_receiver __rcu *receiver;
	struct tcp_rd_counters __percpu *counters;
	struct net *net;
	bool has_sender;
	bool is_closing;
	struct mutex mutex; /* held to start or stop a role */
	struct work_struct start_sender;
	struct ctl_table_header *sysctl_header;
	/* Older kernels look for an empty entry at the end. */
	struct ctl_table sysctls[2];
	/* See rust/algorithms/rd/mailbox.rs. Far from what each packet reads. */
	u64 mailbox[U8_MAX + 1];
};

extern unsigned int tcp_rd_net_id;
extern struct pernet_operations tcp_rd_net_ops;
extern struct Qdisc_ops tcp_rd_qdisc_ops;

static inline struct tcp_rd_net *tcp_rd_of(const struct net *net)
{
	return net_generic(net, tcp_rd_net_id);
}

/* filters.c */
void tcp_rd_init_roles(struct tcp_rd_net *rd);
void tcp_rd_request_sender(const struct net *net);
int tcp_rd_set_receiver(struct tcp_rd_net *rd, bool is_on);
void tcp_rd_close_roles(struct tcp_rd_net *rd);

/* rust/kernel/rd/gateway.rs */
void *tcp_rd_new_records(void);
void tcp_rd_on_enqueue(struct tcp_rd_net *rd, void *records, struct sk_buff *skb,
		       u32 device_mtu_bytes, bool is_dropped);

/* rust/kernel/rd/host.rs */
void *tcp_rd_new_flows(void);
void tcp_rd_on_ack(struct tcp_rd_net *rd, struct sk_buff *skb);
void tcp_rd_on_arrival(struct tcp_rd_net *rd, struct sk_buff *skb);
void tcp_rd_on_departure(struct tcp_rd_net *rd, struct sk_buff *skb, u32 device_mtu_bytes);

#endif
