// SPDX-License-Identifier: GPL-2.0
/* Each network namespace's table of connections, and its counters. */
#include <linux/module.h>
#include <linux/percpu.h>
#include <linux/proc_fs.h>
#include <linux/seq_file_net.h>
#include <net/netns/generic.h>

#include "compat.h"
#include "exports.h"

#define CONNECTIONS_FILE KBUILD_MODNAME
#define COUNTERS_FILE KBUILD_MODNAME "_stat"

static const char * const counter_names[TCP_PR_COUNTERS] = {
	[TCP_PR_LOSSES_DECLARED] = "losses_declared",
	[TCP_PR_SPURIOUS_RETRANSMISSIONS] = "needless_retransmissions",
	[TCP_PR_REORDERED_WAITED_OUT] = "reordered_waited_out",
	[TCP_PR_EXTREME_LOSS_BACKOFFS] = "extreme_loss_backoffs",
};

struct counters {
	unsigned long __percpu *values;
};

static unsigned int net_id __read_mostly;

static struct counters *counters_of(const struct net *net)
{
	return net_generic(net, net_id);
}

void tcp_pr_count(struct tcp_pr_conn *conn, enum tcp_pr_counter counter, u32 amount)
{
	const struct sock *sk = conn->sk;

	WRITE_ONCE(conn->row->counts[counter], conn->row->counts[counter] + amount);
	/* A kernel's own socket can outlive its namespace's counters. */
	rcu_read_lock();
	if (check_net(sock_net(sk)))
		this_cpu_add(counters_of(sock_net(sk))->values[counter], amount);
	rcu_read_unlock();
}

static int counters_show(struct seq_file *seq, void *unused)
{
	const struct counters *counters = counters_of(seq_file_single_net(seq));
	int i, cpu;

	for (i = 0; i < TCP_PR_COUNTERS; i++) {
		unsigned long sum = 0;

		for_each_possible_cpu(cpu)
			sum += READ_ONCE(per_cpu_ptr(counters->values, cpu)[i]);
		seq_printf(seq, "%s %lu\n", counter_names[i], sum);
	}
	return 0;
}

static void show_addresses(struct seq_file *seq, const struct sock *sk)
{
	const struct inet_sock *inet = inet_sk(sk);

#if IS_ENABLED(CONFIG_IPV6)
	if (sk->sk_family == AF_INET6 && !ipv6_addr_v4mapped(&sk->sk_v6_daddr)) {
		seq_printf(seq, "[%pI6c]:%u [%pI6c]:%u",
			   &sk->sk_v6_rcv_saddr, ntohs(inet->inet_sport),
			   &sk->sk_v6_daddr, ntohs(inet->inet_dport));
		return;
	}
#endif
	seq_printf(seq, "%pI4:%u %pI4:%u",
		   &inet->inet_rcv_saddr, ntohs(inet->inet_sport),
		   &inet->inet_daddr, ntohs(inet->inet_dport));
}

static void show_connection(struct seq_file *seq, struct sock *sk)
{
	const struct tcp_congestion_ops *ops = READ_ONCE(inet_csk(sk)->icsk_ca_ops);
	const struct tcp_pr_private *priv = inet_csk_ca(sk);
	struct tcp_pr_row row;

	if (!ops || ops->owner != THIS_MODULE)
		return;
	if (tcp_pr_is_attached(sk))
		row = data_race(priv->row); /* a torn row is only shown */
	else if (!tcp_pr_get_wrapped_row(sk, &row))
		return;

	show_addresses(seq, sk);
	seq_printf(seq, " %s %s %u %u %u %u %u %u\n", ops->name, tcp_pr_state_name(row.state),
		   row.deadline_us, row.peak_rtt_us, row.dupthresh,
		   row.counts[TCP_PR_REORDERED_WAITED_OUT],
		   row.counts[TCP_PR_SPURIOUS_RETRANSMISSIONS], row.counts[TCP_PR_LOSSES_DECLARED]);
}

static struct inet_hashinfo *table_of(struct seq_file *seq)
{
	return compat_hashinfo(seq_file_net(seq));
}

/* Position 0 is the header, and n is bucket n - 1 of TCP's own hash table. */
static void *connections_start(struct seq_file *seq, loff_t *pos)
{
	const struct inet_hashinfo *table = table_of(seq);

	if (!*pos)
		return SEQ_START_TOKEN;
	for (; *pos - 1 <= table->ehash_mask; ++*pos) {
		if (!hlist_nulls_empty(&table->ehash[*pos - 1].chain))
			return &table->ehash[*pos - 1];
	}
	return NULL;
}

static void *connections_next(struct seq_file *seq, void *item, loff_t *pos)
{
	++*pos;
	return connections_start(seq, pos);
}

static void connections_stop(struct seq_file *seq, void *item)
{
}

static int connections_show(struct seq_file *seq, void *item)
{
	struct inet_hashinfo *table = table_of(seq);
	struct inet_ehash_bucket *bucket = item;
	struct hlist_nulls_node *node;
	spinlock_t *lock; /* keeps the bucket's sockets alive */
	struct sock *sk;

	if (item == SEQ_START_TOKEN) {
		seq_puts(seq, "local remote algorithm state deadline_us peak_rtt_us dupthresh");
		seq_puts(seq, " waited_out needless lost\n");
		return 0;
	}

	lock = inet_ehash_lockp(table, bucket - table->ehash);
	spin_lock_bh(lock);
	sk_nulls_for_each(sk, node, &bucket->chain) {
		if (sk_fullsock(sk) && net_eq(sock_net(sk), seq_file_net(seq)))
			show_connection(seq, sk);
	}
	spin_unlock_bh(lock);
	return 0;
}

static const struct seq_operations connections_ops = {
	.start = connections_start,
	.next = connections_next,
	.stop = connections_stop,
	.show = connections_show,
};

static int __net_init proc_net_init(struct net *net)
{
	struct counters *counters = counters_of(net);

	counters->values = __alloc_percpu(TCP_PR_COUNTERS * sizeof(long), __alignof__(long));
	if (!counters->values)
		return -ENOMEM;
	if (!proc_create_net(CONNECTIONS_FILE, 0444, net->proc_net, &connections_ops,
			     sizeof(struct seq_net_private)))
		goto free_counters;
	if (!proc_create_net_single(COUNTERS_FILE, 0444, net->proc_net, counters_show, NULL))
		goto remove_file;
	return 0;

remove_file:
	remove_proc_entry(CONNECTIONS_FILE, net->proc_net);
free_counters:
	free_percpu(counters->values);
	return -ENOMEM;
}

static void __net_exit proc_net_exit(struct net *net)
{
	remove_proc_entry(COUNTERS_FILE, net->proc_net);
	remove_proc_entry(CONNECTIONS_FILE, net->proc_net);
	free_percpu(counters_of(net)->values);
}

static struct pernet_operations net_ops = {
	.init = proc_net_init,
	.exit = proc_net_exit,
	.id = &net_id,
	.size = sizeof(struct counters),
};

int tcp_pr_proc_init(void)
{
	return register_pernet_subsys(&net_ops);
}

void tcp_pr_proc_exit(void)
{
	unregister_pernet_subsys(&net_ops);
}
