// SPDX-License-Identifier: GPL-2.0
/* A connection's memory and its deadline timer. */
#include <linux/slab.h>

#include "compat.h"

/*
 * How soon the timer tries again when the socket is busy. It slows down,
 * because a user can sleep in a page fault with the socket locked.
 */
#define FIRST_RETRY_NS (250 * NSEC_PER_USEC)
#define LAST_RETRY_NS (100 * NSEC_PER_MSEC)

/*
 * A BPF program that runs on retransmission could change the algorithm, and so
 * wait for this timer from inside it. TCP refuses that on a locked route.
 */
static void run_with_algorithm_locked(struct tcp_pr_conn *conn)
{
	struct inet_connection_sock *icsk = inet_csk(conn->sk);
	bool was_locked = icsk->icsk_ca_dst_locked;

	icsk->icsk_ca_dst_locked = true;
	conn->on_timer(conn->sk);
	icsk->icsk_ca_dst_locked = was_locked;
}

/*
 * Never waits for the socket's lock. That lets tcp_pr_detach() wait for the
 * timer under that lock, so the timer needs no reference to anything.
 */
static enum hrtimer_restart tcp_pr_timer(struct hrtimer *timer)
{
	struct tcp_pr_conn *conn = container_of(timer, struct tcp_pr_conn, timer);
	struct sock *sk = conn->sk;
	bool busy = true;

	if (spin_trylock(&sk->sk_lock.slock)) {
		busy = sock_owned_by_user(sk);
		if (!busy)
			run_with_algorithm_locked(conn);
		bh_unlock_sock(sk);
	}

	if (busy) {
		conn->retry_ns = clamp_t(u32, conn->retry_ns + conn->retry_ns / 16,
					 FIRST_RETRY_NS, LAST_RETRY_NS);
		/* Not HRTIMER_RESTART: the lock's holder may be starting it as well. */
		hrtimer_start(timer, conn->retry_ns, HRTIMER_MODE_REL_SOFT);
	} else {
		conn->retry_ns = 0;
	}
	return HRTIMER_NORESTART;
}

void *tcp_pr_zalloc(size_t size)
{
	return kzalloc(size, GFP_ATOMIC | __GFP_NOWARN);
}

void tcp_pr_free(void *memory)
{
	kfree(memory);
}

struct tcp_pr_conn *tcp_pr_attach(struct sock *sk, size_t rust_state_size,
				  void (*on_timer)(struct sock *sk))
{
	struct tcp_pr_private *priv = inet_csk_ca(sk);
	struct tcp_pr_conn *conn;

	BUILD_BUG_ON(sizeof(*priv) > ICSK_CA_PRIV_SIZE);
	memset(priv, 0, sizeof(*priv));

	conn = tcp_pr_zalloc(sizeof(*conn) + rust_state_size);
	if (!conn)
		return NULL;

	conn->sk = sk;
	conn->on_timer = on_timer;
	INIT_LIST_HEAD(&conn->held);
	INIT_LIST_HEAD(&conn->parked);
	compat_hrtimer_setup(&conn->timer, tcp_pr_timer, CLOCK_MONOTONIC,
			     HRTIMER_MODE_ABS_SOFT);

	priv->conn = conn;
	WRITE_ONCE(priv->owner, sk);
	tcp_pr_serve_socket(sk);
	return conn;
}

void tcp_pr_detach(struct tcp_pr_conn *conn)
{
	struct tcp_pr_private *priv = inet_csk_ca(conn->sk);

	hrtimer_cancel(&conn->timer);
	tcp_pr_return_sent(conn);
	WRITE_ONCE(priv->owner, NULL);
	kfree(conn);
}

void tcp_pr_start_timer(struct tcp_pr_conn *conn, u64 at_us)
{
	hrtimer_start(&conn->timer, at_us * NSEC_PER_USEC, HRTIMER_MODE_ABS_SOFT);
}
