// SPDX-License-Identifier: GPL-2.0
/* Each network namespace's packet filters, sysctl and counters. */
#include <linux/netfilter.h>
#include <linux/netfilter_ipv4.h>
#include <linux/proc_fs.h>
#include <linux/seq_file_net.h>

#include "roles.h"

#define ROLES_FILE "tcp_rd_roles"

unsigned int tcp_rd_net_id __read_mostly;

/* Spares a host's other traffic the copy of its headers. */
static bool is_tcp(const struct sk_buff *skb, const struct nf_hook_state *state)
{
	return (state->pf == NFPROTO_IPV4 ? ip_hdr(skb)->protocol :
					    ipv6_hdr(skb)->nexthdr) == IPPROTO_TCP;
}

static unsigned int on_arrival(void *unused, struct sk_buff *skb,
			       const struct nf_hook_state *state)
{
	if (is_tcp(skb, state))
		tcp_rd_on_arrival(tcp_rd_of(state->net), skb);
	return NF_ACCEPT;
}

static unsigned int on_departure(void *unused, struct sk_buff *skb,
				 const struct nf_hook_state *state)
{
	struct tcp_rd_net *rd = tcp_rd_of(state->net);

	if (READ_ONCE(rd->is_receiver) && state->out && is_tcp(skb, state))
		tcp_rd_on_departure(rd, skb, READ_ONCE(state->out->mtu));
	return NF_ACCEPT;
}

/* Nearer to TCP than any firewall or NAT, so both see the socket's own addresses. */
static const struct nf_hook_ops filters[] = {
	{
		.hook = on_arrival,
		.pf = NFPROTO_INET,
		.hooknum = NF_INET_LOCAL_IN,
		.priority = NF_IP_PRI_LAST,
	},
	{
		.hook = on_departure,
		.pf = NFPROTO_INET,
		.hooknum = NF_INET_LOCAL_OUT,
		.priority = NF_IP_PRI_FIRST,
	},
};

static int receiver_sysctl(compat_ctl_table *table, int write, void *buffer,
			   size_t *length, loff_t *pos)
{
	struct tcp_rd_net *rd = container_of(table->data, struct tcp_rd_net, is_receiver);

	if (write && !READ_ONCE(rd->flows)) {
		void *flows = tcp_rd_new_flows();

		if (!flows)
			return -ENOMEM;
		if (cmpxchg(&rd->flows, NULL, flows))
			kvfree(flows);
	}
	return proc_dou8vec_minmax(table, write, buffer, length, pos);
}

static int roles_show(struct seq_file *seq, void *unused)
{
	static const char * const names[TCP_RD_COUNTERS] = {
		[TCP_RD_DROPS_RECORDED] = "drops_recorded",
		[TCP_RD_NOTICES_WRITTEN] = "notices_written",
		[TCP_RD_NOTICES_PUT_OFF] = "notices_put_off",
		[TCP_RD_NOTICES_RECEIVED] = "notices_received",
		[TCP_RD_ACKS_MARKED_REORDERED] = "acks_marked_reordered",
		[TCP_RD_ACKS_MARKED_DROPPED] = "acks_marked_dropped",
	};
	const struct tcp_rd_net *rd = tcp_rd_of(seq_file_single_net(seq));
	int i;

	for (i = 0; i < TCP_RD_COUNTERS; i++)
		seq_printf(seq, "%s %lu\n", names[i], atomic_long_read(&rd->counters[i]));
	return 0;
}

static int __net_init rd_net_init(struct net *net)
{
	struct tcp_rd_net *rd = tcp_rd_of(net);
	int i, err = -ENOMEM;

	for (i = 0; i < TCP_RD_LOCKS; i++)
		spin_lock_init(&rd->locks[i]);
	rd->sysctls[0] = (struct ctl_table){
		.procname = "receiver",
		.data = &rd->is_receiver,
		.maxlen = sizeof(rd->is_receiver),
		.mode = 0644,
		.proc_handler = receiver_sysctl,
		.extra1 = SYSCTL_ZERO,
		.extra2 = SYSCTL_ONE,
	};

	if (!proc_create_net_single(ROLES_FILE, 0444, net->proc_net, roles_show, NULL))
		return err;
	rd->sysctl_header = compat_register_one_sysctl(net, "net/tcp_rd", rd->sysctls);
	if (!rd->sysctl_header)
		goto remove_file;
	err = nf_register_net_hooks(net, filters, ARRAY_SIZE(filters));
	if (err)
		goto remove_sysctl;
	return 0;

remove_sysctl:
	unregister_net_sysctl_table(rd->sysctl_header);
	synchronize_net();
	kvfree(rd->flows);
remove_file:
	remove_proc_entry(ROLES_FILE, net->proc_net);
	return err;
}

/* A grace period follows, so no filter is still running in rd_net_exit(). */
static void __net_exit rd_net_pre_exit(struct net *net)
{
	nf_unregister_net_hooks(net, filters, ARRAY_SIZE(filters));
}

static void __net_exit rd_net_exit(struct net *net)
{
	struct tcp_rd_net *rd = tcp_rd_of(net);

	unregister_net_sysctl_table(rd->sysctl_header);
	remove_proc_entry(ROLES_FILE, net->proc_net);
	kvfree(rd->flows);
}

struct pernet_operations tcp_rd_net_ops = {
	.init = rd_net_init,
	.pre_exit = rd_net_pre_exit,
	.exit = rd_net_exit,
	.id = &tcp_rd_net_id,
	.size = sizeof(struct tcp_rd_net),
};
