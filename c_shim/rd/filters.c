// SPDX-License-Identifier: GPL-2.0
/* The packet filters of a host's two roles. A namespace has only those that it uses. */
#include <linux/netfilter.h>
#include <linux/netfilter_ipv4.h>

#include "roles.h"

static unsigned int on_ack(void *unused, struct sk_buff *skb,
			   const struct nf_hook_state *state)
{
	tcp_rd_on_ack(tcp_rd_of(state->net), skb);
	return NF_ACCEPT;
}

static unsigned int on_arrival(void *unused, struct sk_buff *skb,
			       const struct nf_hook_state *state)
{
	tcp_rd_on_arrival(tcp_rd_of(state->net), skb);
	return NF_ACCEPT;
}

static unsigned int on_departure(void *unused, struct sk_buff *skb,
				 const struct nf_hook_state *state)
{
	if (state->out)
		tcp_rd_on_departure(tcp_rd_of(state->net), skb, READ_ONCE(state->out->mtu));
	return NF_ACCEPT;
}

/*
 * All are nearer to TCP than any firewall or NAT, and so see the socket's own
 * addresses. Conntrack adjusts sequence numbers at NF_IP_PRI_LAST too, and no
 * priority comes after that: see "Limits" in docs/rd.md.
 */
static const struct nf_hook_ops sender_filter = {
	.hook = on_ack,
	.pf = NFPROTO_INET,
	.hooknum = NF_INET_LOCAL_IN,
	.priority = NF_IP_PRI_LAST,
};

static const struct nf_hook_ops receiver_filters[] = {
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

/*
 * If this fails, the next socket asks again. The filter stays after the last
 * socket, because removing one drops every packet that waits in an NFQUEUE.
 */
static void start_sender(struct work_struct *work)
{
	struct tcp_rd_net *rd = container_of(work, struct tcp_rd_net, start_sender);

	mutex_lock(&rd->mutex);
	if (!rd->has_sender && !rd->is_closing)
		WRITE_ONCE(rd->has_sender, !nf_register_net_hook(rd->net, &sender_filter));
	mutex_unlock(&rd->mutex);
}

/* Registering a filter may sleep, which the caller may not. */
void tcp_rd_request_sender(const struct net *net)
{
	/* A kernel's own socket can outlive its namespace. */
	rcu_read_lock();
	if (check_net(net) && !READ_ONCE(tcp_rd_of(net)->has_sender))
		schedule_work(&tcp_rd_of(net)->start_sender);
	rcu_read_unlock();
}

static void free_receiver(struct tcp_rd_receiver *receiver)
{
	kvfree(receiver->flows);
	kfree(receiver);
}

static int start_receiver(struct tcp_rd_net *rd)
{
	struct tcp_rd_receiver *receiver = kzalloc(sizeof(*receiver), GFP_KERNEL_ACCOUNT);
	int i, err = -ENOMEM;

	if (!receiver)
		return err;
	for (i = 0; i < TCP_RD_LOCKS; i++)
		spin_lock_init(&receiver->shares[i].lock);
	receiver->flows = tcp_rd_new_flows();
	if (receiver->flows)
		err = nf_register_net_hooks(rd->net, receiver_filters,
					    ARRAY_SIZE(receiver_filters));
	if (err)
		free_receiver(receiver);
	else
		rcu_assign_pointer(rd->receiver, receiver);
	return err;
}

static void stop_receiver(struct tcp_rd_net *rd, struct tcp_rd_receiver *receiver)
{
	RCU_INIT_POINTER(rd->receiver, NULL);
	nf_unregister_net_hooks(rd->net, receiver_filters, ARRAY_SIZE(receiver_filters));
	synchronize_rcu_expedited();
	free_receiver(receiver);
}

int tcp_rd_set_receiver(struct tcp_rd_net *rd, bool is_on)
{
	struct tcp_rd_receiver *receiver;
	int err = 0;

	mutex_lock(&rd->mutex);
	receiver = rcu_dereference_protected(rd->receiver, lockdep_is_held(&rd->mutex));
	if (is_on && !receiver)
		err = start_receiver(rd);
	else if (!is_on && receiver)
		stop_receiver(rd, receiver);
	mutex_unlock(&rd->mutex);
	return err;
}

void tcp_rd_init_roles(struct tcp_rd_net *rd)
{
	mutex_init(&rd->mutex);
	INIT_WORK(&rd->start_sender, start_sender);
}

/* Removes every filter for good. The sysctl is gone already. */
void tcp_rd_close_roles(struct tcp_rd_net *rd)
{
	tcp_rd_set_receiver(rd, false);

	mutex_lock(&rd->mutex);
	rd->is_closing = true;
	if (rd->has_sender)
		nf_unregister_net_hook(rd->net, &sender_filter);
	mutex_unlock(&rd->mutex);
}
