// SPDX-License-Identifier: GPL-2.0
/* Each network namespace's sysctl and counters. */
#include <linux/proc_fs.h>
#include <linux/seq_file_net.h>

#include "roles.h"

#define ROLES_FILE "tcp_rd_roles"

unsigned int tcp_rd_net_id __read_mostly;

static int receiver_sysctl(compat_ctl_table *table, int write, void *buffer,
			   size_t *length, loff_t *pos)
{
	struct tcp_rd_net *rd = table->data;
	const u8 was_on = !!rcu_access_pointer(rd->receiver);
	struct ctl_table copy = *table;
	u8 is_on = was_on;
	int err;

	copy.data = &is_on;
	err = proc_dou8vec_minmax(&copy, write, buffer, length, pos);
	return err || is_on == was_on ? err : tcp_rd_set_receiver(rd, is_on);
}

static unsigned long total_of(const struct tcp_rd_net *rd, enum tcp_rd_counter counter)
{
	unsigned long total = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		total += READ_ONCE(per_cpu_ptr(rd->counters, cpu)->of[counter]);
	return total;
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
		[TCP_RD_SEGMENTS_INSPECTED] = "segments_inspected",
	};
	const struct tcp_rd_net *rd = tcp_rd_of(seq_file_single_net(seq));
	int i;

	for (i = 0; i < TCP_RD_COUNTERS; i++)
		seq_printf(seq, "%s %lu\n", names[i], total_of(rd, i));
	return 0;
}

static int __net_init rd_net_init(struct net *net)
{
	struct tcp_rd_net *rd = tcp_rd_of(net);

	rd->net = net;
	tcp_rd_init_roles(rd);
	rd->sysctls[0] = (struct ctl_table){
		.procname = "receiver",
		.data = rd,
		.maxlen = sizeof(u8),
		.mode = 0644,
		.proc_handler = receiver_sysctl,
		.extra1 = SYSCTL_ZERO,
		.extra2 = SYSCTL_ONE,
	};

	rd->counters = alloc_percpu_gfp(struct tcp_rd_counters, GFP_KERNEL_ACCOUNT);
	if (!rd->counters)
		return -ENOMEM;
	if (!proc_create_net_single(ROLES_FILE, 0444, net->proc_net, roles_show, NULL))
		goto free_counters;
	rd->sysctl_header = compat_register_one_sysctl(net, "net/tcp_rd", rd->sysctls);
	if (!rd->sysctl_header)
		goto remove_file;
	return 0;

remove_file:
	remove_proc_entry(ROLES_FILE, net->proc_net);
free_counters:
	free_percpu(rd->counters);
	return -ENOMEM;
}

/* A grace period follows, after which no filter runs and no socket asks for one. */
static void __net_exit rd_net_pre_exit(struct net *net)
{
	struct tcp_rd_net *rd = tcp_rd_of(net);

	unregister_net_sysctl_table(rd->sysctl_header);
	tcp_rd_close_roles(rd);
}

static void __net_exit rd_net_exit(struct net *net)
{
	struct tcp_rd_net *rd = tcp_rd_of(net);

	cancel_work_sync(&rd->start_sender);
	remove_proc_entry(ROLES_FILE, net->proc_net);
	free_percpu(rd->counters);
}

struct pernet_operations tcp_rd_net_ops = {
	.init = rd_net_init,
	.pre_exit = rd_net_pre_exit,
	.exit = rd_net_exit,
	.id = &tcp_rd_net_id,
	.size = sizeof(struct tcp_rd_net),
};
