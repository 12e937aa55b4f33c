// SPDX-License-Identifier: GPL-2.0
/*
 * The packet filter that shows Rust the SACK blocks of incoming ACKs. It
 * changes nothing, and a namespace has it only once a connection has asked.
 */
#include <linux/netfilter.h>
#include <linux/netfilter_ipv4.h>
#include <net/netns/generic.h>

#include "exports.h"
#include "shim.h"

u32 tcp_pr_ports(const struct sock *sk)
{
	return (u32)ntohs(sk->sk_dport) << 16 | sk->sk_num;
}

#ifdef CONFIG_NETFILTER

struct dsack_filter {
	struct net *net;
	struct work_struct start;
	bool is_on;
};

static unsigned int dsack_net_id __read_mostly;

static noinline void read_options(const struct sk_buff *skb)
{
	int offset = skb_transport_offset(skb);
	u8 options[MAX_TCP_OPTION_SPACE];
	struct tcphdr th;
	int length;

	if (skb_copy_bits(skb, offset, &th, sizeof(th)))
		return;
	length = th.doff * 4 - sizeof(th);
	if (th.ack && length > 0 && !skb_copy_bits(skb, offset + sizeof(th), options, length))
		tcp_pr_note_dsack((u32)ntohs(th.source) << 16 | ntohs(th.dest),
				  ntohl(th.ack_seq), options, length);
}

/*
 * Most segments have no option, or a timestamp and no more. Unless padding comes
 * first, the third byte may be part of a SACK's sequence number.
 */
static bool plainly_lacks_sack(const struct sk_buff *skb)
{
	const struct tcphdr *th = tcp_hdr(skb);
	const u8 *options = (const u8 *)(th + 1);
	const u8 *end = skb_tail_pointer(skb);

	if (options > end)
		return false;
	return th->doff * 4 == sizeof(*th) ||
	       (th->doff * 4 == sizeof(*th) + TCPOLEN_TSTAMP_ALIGNED && options + 4 <= end &&
		options[0] == TCPOPT_NOP && options[2] == TCPOPT_TIMESTAMP);
}

static unsigned int on_input(void *unused, struct sk_buff *skb, const struct nf_hook_state *state)
{
	u8 protocol = state->pf == NFPROTO_IPV4 ? ip_hdr(skb)->protocol : ipv6_hdr(skb)->nexthdr;

	if (protocol == IPPROTO_TCP && !plainly_lacks_sack(skb))
		read_options(skb);
	return NF_ACCEPT;
}

/* After any NAT, so that it sees the socket's own ports. */
static const struct nf_hook_ops dsack_hook = {
	.hook = on_input,
	.pf = NFPROTO_INET,
	.hooknum = NF_INET_LOCAL_IN,
	.priority = NF_IP_PRI_LAST,
};

/*
 * If this fails, the next retransmission asks again. The filter stays until the
 * module goes, because removing one drops every packet that waits in an NFQUEUE.
 */
static void start_filter(struct work_struct *work)
{
	struct dsack_filter *filter = container_of(work, struct dsack_filter, start);

	if (!filter->is_on)
		WRITE_ONCE(filter->is_on, !nf_register_net_hook(filter->net, &dsack_hook));
}

/* Registering a filter may sleep, which the caller may not. */
void tcp_pr_watch_dsacks(const struct sock *sk)
{
	struct dsack_filter *filter;

	/* A kernel's own socket can outlive its namespace. */
	rcu_read_lock();
	if (check_net(sock_net(sk))) {
		filter = net_generic(sock_net(sk), dsack_net_id);
		if (!READ_ONCE(filter->is_on))
			schedule_work(&filter->start);
	}
	rcu_read_unlock();
}

static int __net_init dsack_net_init(struct net *net)
{
	struct dsack_filter *filter = net_generic(net, dsack_net_id);

	filter->net = net;
	INIT_WORK(&filter->start, start_filter);
	return 0;
}

/* A grace period has passed since a socket could last ask for the filter. */
static void __net_exit dsack_net_exit(struct net *net)
{
	struct dsack_filter *filter = net_generic(net, dsack_net_id);

	cancel_work_sync(&filter->start);
	if (filter->is_on)
		nf_unregister_net_hook(net, &dsack_hook);
}

static struct pernet_operations dsack_net_ops = {
	.init = dsack_net_init,
	.exit = dsack_net_exit,
	.id = &dsack_net_id,
	.size = sizeof(struct dsack_filter),
};

int tcp_pr_dsack_init(void)
{
	return register_pernet_subsys(&dsack_net_ops);
}

void tcp_pr_dsack_exit(void)
{
	unregister_pernet_subsys(&dsack_net_ops);
}

#else /* Only timestamps can then show that a copy was spurious. */

void tcp_pr_watch_dsacks(const struct sock *sk)
{
}

int tcp_pr_dsack_init(void)
{
	return 0;
}

void tcp_pr_dsack_exit(void)
{
}

#endif
