// SPDX-License-Identifier: GPL-2.0
/*
 * The gateway: a drop-tail queue that shows Rust each packet and its fate.
 * Stock tc cannot pass options to a qdisc that it does not know, so the limit
 * is the device's txqueuelen, as for a pfifo without one.
 */
#include "roles.h"

struct rd_queue {
	void *records;
};

static int rd_enqueue(struct sk_buff *skb, struct Qdisc *sch, struct sk_buff **to_free)
{
	const struct rd_queue *queue = qdisc_priv(sch);
	const struct net_device *dev = qdisc_dev(sch);
	bool is_full = sch->q.qlen >= max(READ_ONCE(dev->tx_queue_len), 1U);

	/* qdisc_pkt_len() stays as it is: a parent has counted it already. */
	tcp_rd_on_enqueue(tcp_rd_of(dev_net(dev)), queue->records, skb,
			  READ_ONCE(dev->mtu), is_full);
	return is_full ? qdisc_drop(skb, sch, to_free) : qdisc_enqueue_tail(skb, sch);
}

static int keep_routes_of(struct net_device *dev, struct netdev_nested_priv *unused)
{
	netif_keep_dst(dev);
	return 0;
}

/*
 * A notice must fit the route's MTU, but most devices make a packet let go of its
 * route before it is queued. So does a VLAN or a bond above this one; those that
 * come later follow their lower devices.
 */
static void keep_routes(struct net_device *dev)
{
	struct netdev_nested_priv unused = {};

	netif_keep_dst(dev);
	rcu_read_lock();
	netdev_walk_all_upper_dev_rcu(dev, keep_routes_of, &unused);
	rcu_read_unlock();
}

static int rd_init(struct Qdisc *sch, struct nlattr *options,
		   struct netlink_ext_ack *extack)
{
	struct rd_queue *queue = qdisc_priv(sch);

	if (options) {
		NL_SET_ERR_MSG_MOD(extack, "rd takes no options: its limit is txqueuelen");
		return -EINVAL;
	}
	queue->records = tcp_rd_new_records();
	if (!queue->records)
		return -ENOMEM;
	keep_routes(qdisc_dev(sch));
	return 0;
}

static void rd_destroy(struct Qdisc *sch)
{
	struct rd_queue *queue = qdisc_priv(sch);

	kvfree(queue->records);
}

struct Qdisc_ops tcp_rd_qdisc_ops __read_mostly = {
	.id = "rd",
	.priv_size = sizeof(struct rd_queue),
	.enqueue = rd_enqueue,
	.dequeue = qdisc_dequeue_head,
	.peek = qdisc_peek_head,
	.init = rd_init,
	.reset = qdisc_reset_queue,
	.destroy = rd_destroy,
	.owner = THIS_MODULE,
};
