// SPDX-License-Identifier: GPL-2.0
/* A connection's memory and its deadline timer. */
#include <linux/random.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

#include "compat.h"

unsigned long tcp_pr_seal_key __read_mostly;

/*
 * A BPF program that runs on retransmission could change the algorithm while
 * the timer's work is half done. TCP refuses that on a locked route.
 */
static void run_with_algorithm_locked(struct tcp_pr_conn *conn)
{
	struct inet_connection_sock *icsk = inet_csk(conn->sk);
	bool was_locked = icsk->icsk_ca_dst_locked;

	icsk->icsk_ca_dst_locked = true;
	conn->on_timer(conn->sk);
	icsk->icsk_ca_dst_locked = was_locked;
}

/* The socket lives until tcp_pr_free_conn(), which sees to a timer that is running. */
static enum hrtimer_restart tcp_pr_timer(struct hrtimer *timer)
{
	struct tcp_pr_conn *conn = container_of(timer, struct tcp_pr_conn, timer);
	struct sock *sk = conn->sk;

	bh_lock_sock(sk);
	/* The owner's next transmission calls the module, which starts the timer again. */
	if (sock_owned_by_user(sk))
		tcp_pr_defer(sk, TCP_TSQ_DEFERRED);
	else if (conn->on_timer && !tcp_pr_is_closed_by_kernel(sk))
		run_with_algorithm_locked(conn);
	bh_unlock_sock(sk);
	return HRTIMER_NORESTART;
}

/* Connections whose timer was running when their socket let go. */
static LLIST_HEAD(retired_conns);

/* To wait for a timer can sleep on PREEMPT_RT, and this one takes the socket's lock. */
static void free_retired_conns(struct work_struct *work)
{
	struct tcp_pr_conn *conn, *next;

	llist_for_each_entry_safe(conn, next, llist_del_all(&retired_conns), retired) {
		hrtimer_cancel(&conn->timer);
		sock_put(conn->sk);
		kfree_rcu(conn, rcu);
	}
}

static DECLARE_WORK(retirement, free_retired_conns);

void tcp_pr_conns_init(void)
{
	/* Odd, so that zeroed memory is never sealed. */
	tcp_pr_seal_key = get_random_long() | 1;
}

void tcp_pr_conns_exit(void)
{
	flush_work(&retirement);
}

void *tcp_pr_zalloc(size_t size)
{
	return kzalloc(size, GFP_ATOMIC | __GFP_NOWARN);
}

void tcp_pr_free(void *memory)
{
	kfree(memory);
}

struct tcp_pr_conn *tcp_pr_new_conn(struct sock *sk, size_t rust_state_size,
				    void (*on_timer)(struct sock *sk))
{
	struct tcp_pr_conn *conn = tcp_pr_zalloc(sizeof(*conn) + rust_state_size);

	if (!conn)
		return NULL;

	conn->sk = sk;
	conn->row = &conn->own_row;
	conn->on_timer = on_timer;
	INIT_LIST_HEAD(&conn->hidden);
	INIT_LIST_HEAD(&conn->parked);
	compat_hrtimer_setup(&conn->timer, tcp_pr_timer, CLOCK_MONOTONIC,
			     HRTIMER_MODE_ABS_SOFT);
	return conn;
}

/* A lookup for another socket, or for /proc, may still be reading it. */
void tcp_pr_free_conn(struct tcp_pr_conn *conn)
{
	tcp_pr_unhide_sent(conn);
	conn->on_timer = NULL;

	if (hrtimer_try_to_cancel(&conn->timer) >= 0) {
		kfree_rcu(conn, rcu);
		return;
	}
	sock_hold(conn->sk);
	llist_add(&conn->retired, &retired_conns);
	schedule_work(&retirement);
}

struct tcp_pr_conn *tcp_pr_attach(struct sock *sk, size_t rust_state_size,
				  void (*on_timer)(struct sock *sk))
{
	struct tcp_pr_private *priv = inet_csk_ca(sk);

	BUILD_BUG_ON(sizeof(*priv) > ICSK_CA_PRIV_SIZE);
	memset(priv, 0, sizeof(*priv));

	priv->conn = tcp_pr_new_conn(sk, rust_state_size, on_timer);
	if (!priv->conn)
		return NULL;

	priv->conn->row = &priv->row;
	WRITE_ONCE(priv->seal, (unsigned long)sk ^ tcp_pr_seal_key);
	tcp_pr_serve_socket(sk);
	return priv->conn;
}

void tcp_pr_detach(struct tcp_pr_conn *conn)
{
	struct tcp_pr_private *priv = inet_csk_ca(conn->sk);

	WRITE_ONCE(priv->seal, 0);
	tcp_pr_free_conn(conn);
}

void tcp_pr_start_timer(struct tcp_pr_conn *conn, u64 at_us)
{
	hrtimer_start(&conn->timer, at_us * NSEC_PER_USEC, HRTIMER_MODE_ABS_SOFT);
}
