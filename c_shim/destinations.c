// SPDX-License-Identifier: GPL-2.0
/*
 * The destinations that are known to reorder, so that the next connection to one
 * need not learn that anew. Like tcp_metrics, it goes by the two addresses.
 *
 * Each network namespace has a table of fixed size, in which a new entry replaces
 * whichever has the same hash. The hash has a secret key, so a stranger cannot
 * choose whom to evict.
 */
#include <linux/proc_fs.h>
#include <linux/seq_file_net.h>
#include <linux/siphash.h>
#include <net/netns/generic.h>

#include "compat.h"

#define DESTINATIONS_FILE KBUILD_MODNAME "_destinations"
#define DESTINATION_SLOTS 1024
#define DESTINATION_LIFE (10 * 60 * HZ)

/* IPv4 addresses are mapped. */
struct addresses {
	struct in6_addr local, remote;
} __aligned(SIPHASH_ALIGNMENT);

struct destination {
	struct addresses addresses;
	u64 expires;
	/* 0 in a free slot. */
	u32 lateness_us;
	bool sends_dsacks;
};

struct destinations {
	spinlock_t lock; /* for the slots */
	siphash_key_t key;
	struct destination *slots;
	/* When the newest entry expires. After that a new connection looks nothing up. */
	atomic64_t expires;
};

static unsigned int destinations_id __read_mostly;

static bool is_live(const struct destination *entry)
{
	return entry->lateness_us && time_before64(get_jiffies_64(), entry->expires);
}

/* Call it under RCU. A kernel's own socket can outlive its namespace. */
static struct destinations *destinations_of(const struct sock *sk)
{
	const struct net *net = sock_net(sk);

	if (tcp_pr_is_closed_by_kernel(sk) || !check_net(net) ||
	    READ_ONCE(net->ipv4.sysctl_tcp_nometrics_save))
		return NULL;
	return net_generic(net, destinations_id);
}

static struct destination *slot_of(struct destinations *table, const struct sock *sk,
				   struct addresses *addresses)
{
	ipv6_addr_set_v4mapped(sk->sk_rcv_saddr, &addresses->local);
	ipv6_addr_set_v4mapped(sk->sk_daddr, &addresses->remote);
#if IS_ENABLED(CONFIG_IPV6)
	if (sk->sk_family == AF_INET6)
		*addresses = (struct addresses){ sk->sk_v6_rcv_saddr, sk->sk_v6_daddr };
#endif
	return &table->slots[siphash(addresses, sizeof(*addresses), &table->key) %
			     DESTINATION_SLOTS];
}

/* A @lateness_us of 0 forgets the destination. */
void tcp_pr_remember(const struct sock *sk, u32 lateness_us, bool sends_dsacks)
{
	struct destination *slot, entry = {
		.expires = get_jiffies_64() + DESTINATION_LIFE,
		.lateness_us = lateness_us,
		.sends_dsacks = sends_dsacks,
	};
	struct destinations *table;

	/* A disconnect clears the port, and the source address, before it releases the algorithm. */
	if (!inet_sk(sk)->inet_dport)
		return;
	rcu_read_lock();
	table = destinations_of(sk);
	if (table) {
		slot = slot_of(table, sk, &entry.addresses);
		spin_lock_bh(&table->lock);
		if (lateness_us)
			atomic64_set(&table->expires, entry.expires);
		if (lateness_us ||
		    !memcmp(&slot->addresses, &entry.addresses, sizeof(entry.addresses)))
			*slot = entry;
		spin_unlock_bh(&table->lock);
	}
	rcu_read_unlock();
}

/* Returns the lateness of the socket's destination, or 0. */
u32 tcp_pr_recall(const struct sock *sk, bool *sends_dsacks)
{
	struct destinations *table;
	struct addresses addresses;
	struct destination *slot;
	u32 lateness_us = 0;

	rcu_read_lock();
	table = destinations_of(sk);
	if (table && time_before64(get_jiffies_64(), (u64)atomic64_read(&table->expires))) {
		slot = slot_of(table, sk, &addresses);
		spin_lock_bh(&table->lock);
		if (is_live(slot) && !memcmp(&slot->addresses, &addresses, sizeof(addresses))) {
			lateness_us = slot->lateness_us;
			*sends_dsacks = slot->sends_dsacks;
		}
		spin_unlock_bh(&table->lock);
	}
	rcu_read_unlock();
	return lateness_us;
}

static void show_address(struct seq_file *seq, const struct in6_addr *address)
{
	if (ipv6_addr_v4mapped(address))
		seq_printf(seq, "%pI4 ", &address->s6_addr32[3]);
	else
		seq_printf(seq, "%pI6c ", address);
}

static int destinations_show(struct seq_file *seq, void *unused)
{
	struct destinations *table = net_generic(seq_file_single_net(seq), destinations_id);
	struct destination entry;
	int i;

	seq_puts(seq, "local remote lateness_us dsack expires_s\n");
	for (i = 0; i < DESTINATION_SLOTS; i++) {
		spin_lock_bh(&table->lock);
		entry = table->slots[i];
		spin_unlock_bh(&table->lock);
		if (!is_live(&entry))
			continue;
		show_address(seq, &entry.addresses.local);
		show_address(seq, &entry.addresses.remote);
		seq_printf(seq, "%u %d %lld\n", entry.lateness_us, entry.sends_dsacks,
			   (s64)(entry.expires - get_jiffies_64()) / HZ);
	}
	return 0;
}

static int destinations_write(struct file *file, char *text, size_t size)
{
	struct net *net = seq_file_single_net(file->private_data);
	struct destinations *table = net_generic(net, destinations_id);

	if (!sysfs_streq(text, "flush"))
		return -EINVAL;
	spin_lock_bh(&table->lock);
	memset(table->slots, 0, DESTINATION_SLOTS * sizeof(*table->slots));
	spin_unlock_bh(&table->lock);
	return 0;
}

static int __net_init destinations_net_init(struct net *net)
{
	struct destinations *table = net_generic(net, destinations_id);

	spin_lock_init(&table->lock);
	get_random_bytes(&table->key, sizeof(table->key));
	table->slots = kvcalloc(DESTINATION_SLOTS, sizeof(*table->slots), GFP_KERNEL_ACCOUNT);
	if (table->slots &&
	    proc_create_net_single_write(DESTINATIONS_FILE, 0644, net->proc_net, destinations_show,
					 destinations_write, NULL))
		return 0;
	kvfree(table->slots);
	return -ENOMEM;
}

static void __net_exit destinations_net_exit(struct net *net)
{
	struct destinations *table = net_generic(net, destinations_id);

	remove_proc_entry(DESTINATIONS_FILE, net->proc_net);
	kvfree(table->slots);
}

static struct pernet_operations destinations_ops = {
	.init = destinations_net_init,
	.exit = destinations_net_exit,
	.id = &destinations_id,
	.size = sizeof(struct destinations),
};

int tcp_pr_destinations_init(void)
{
	return register_pernet_subsys(&destinations_ops);
}

void tcp_pr_destinations_exit(void)
{
	unregister_pernet_subsys(&destinations_ops);
}
