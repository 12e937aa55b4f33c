// SPDX-License-Identifier: GPL-2.0
/* The memory, locks and counters behind RD-TCP's tables. */
#include <linux/siphash.h>

#include "roles.h"

void *tcp_rd_alloc(size_t size)
{
	return kvmalloc(size, GFP_KERNEL_ACCOUNT);
}

u32 tcp_rd_hash(const void *key, size_t size)
{
	static hsiphash_key_t secret __read_mostly;

	net_get_random_once(&secret, sizeof(secret));
	return hsiphash(key, size, &secret);
}

/* Returns NULL while the role is off. The caller is a filter, so under RCU. */
struct tcp_rd_receiver *tcp_rd_receiver_of(struct tcp_rd_net *rd)
{
	return rcu_dereference(rd->receiver);
}

/* Returns the table, of which the caller may use that bucket. */
void *tcp_rd_lock_flows(struct tcp_rd_receiver *receiver, size_t bucket)
{
	spin_lock_bh(&receiver->shares[bucket % TCP_RD_LOCKS].lock);
	return receiver->flows;
}

void tcp_rd_unlock_flows(struct tcp_rd_receiver *receiver, size_t bucket)
{
	spin_unlock_bh(&receiver->shares[bucket % TCP_RD_LOCKS].lock);
}

void tcp_rd_count(struct tcp_rd_net *rd, enum tcp_rd_counter counter)
{
	this_cpu_inc(rd->counters->of[counter]);
}

void tcp_rd_post(struct tcp_rd_net *rd, u8 slot, u64 word)
{
	WRITE_ONCE(rd->mailbox[slot], word);
}

u64 tcp_rd_collect(const struct sock *sk, u8 slot)
{
	u64 word = 0;

	/* A kernel's own socket can outlive its namespace's mailbox. */
	rcu_read_lock();
	if (check_net(sock_net(sk)))
		word = READ_ONCE(tcp_rd_of(sock_net(sk))->mailbox[slot]);
	rcu_read_unlock();
	return word;
}

u16 tcp_rd_local_port(const struct sock *sk)
{
	return ntohs(inet_sk(sk)->inet_sport);
}

u16 tcp_rd_remote_port(const struct sock *sk)
{
	return ntohs(inet_sk(sk)->inet_dport);
}
