// SPDX-License-Identifier: GPL-2.0
/*
 * The hooks of a wrapped algorithm. Each calls the inner algorithm's, with Rust
 * before and after. That is done here, where kCFI's types match. See docs/wrapper.md.
 */
#include <linux/module.h>
#include <linux/rhashtable.h>

#include "compat.h"
#include "exports.h"
#include "wrap.h"

/* The sockets that are awake. */
static struct rhashtable awake_conns;

static const struct rhashtable_params awake_params = {
	.key_offset = offsetof(struct tcp_pr_conn, sk),
	.key_len = sizeof(struct sock *),
	.head_offset = offsetof(struct tcp_pr_conn, by_socket),
	.automatic_shrinking = true,
};

/* Never NULL for a locked socket that points at an awake table. */
static struct tcp_pr_conn *conn_of(const struct sock *sk)
{
	return rhashtable_lookup_fast(&awake_conns, &sk, awake_params);
}

static const struct tcp_pr_tables *asleep_tables(const struct sock *sk)
{
	return container_of(inet_csk(sk)->icsk_ca_ops, struct tcp_pr_tables, asleep);
}

static const struct tcp_pr_tables *awake_tables(const struct sock *sk)
{
	return container_of(inet_csk(sk)->icsk_ca_ops, struct tcp_pr_tables, awake.ops);
}

static const struct tcp_congestion_ops *inner_of(const struct sock *sk)
{
	return awake_tables(sk)->inner;
}

static void set_table(struct sock *sk, const struct tcp_congestion_ops *ops)
{
	WRITE_ONCE(inet_csk(sk)->icsk_ca_ops, ops);
}

static void awake_on_timer(struct sock *sk)
{
	tcp_pr_wrapper_on_timer(conn_of(sk));
}

/* Without memory the socket sleeps on, and its next ACK tries again. */
static noinline void wake(struct sock *sk, u32 lateness_us, bool sends_dsacks)
{
	struct tcp_pr_conn *conn;

	/* TCP calls release, which frees conn, only once init has run. A lateness comes from init. */
	if (!(lateness_us || inet_csk(sk)->icsk_ca_initialized) || !tcp_pr_wrapper_may_wake(sk))
		return;
	conn = tcp_pr_new_conn(sk, tcp_pr_wrapper_size(), awake_on_timer);
	if (!conn)
		return;
	if (rhashtable_insert_fast(&awake_conns, &conn->by_socket, awake_params)) {
		tcp_pr_free_conn(conn);
		return;
	}
	set_table(sk, &asleep_tables(sk)->awake.ops);
	tcp_pr_wrapper_new(conn, lateness_us, sends_dsacks);
}

static void asleep_init(struct sock *sk)
{
	const struct tcp_pr_tables *tables = asleep_tables(sk);
	bool sends_dsacks;
	u32 lateness_us;

	if (tables->inner->init)
		tables->inner->init(sk);
	/* The socket's reference is to this module, so it may not keep another's table. */
	if (inet_csk(sk)->icsk_ca_ops != &tables->asleep) {
		tables = tcp_pr_fallback_of(tables, inet_csk(sk)->icsk_ca_ops) ?: tables;
		set_table(sk, &tables->asleep);
	}

	lateness_us = tcp_pr_recall(sk, &sends_dsacks);
	if (lateness_us)
		wake(sk, lateness_us, sends_dsacks);
}

static void asleep_in_ack_event(struct sock *sk, u32 flags)
{
	const struct tcp_congestion_ops *inner = asleep_tables(sk)->inner;

	if (inner->in_ack_event)
		inner->in_ack_event(sk, flags);
	if (tcp_pr_wrapper_should_wake(sk, flags & CA_ACK_WIN_UPDATE))
		wake(sk, 0, false);
}

/* That a recovery was spurious may be all that a short connection learns. */
static u32 asleep_undo_cwnd(struct sock *sk)
{
	const struct tcp_pr_tables *tables = asleep_tables(sk);

	if (inet_csk(sk)->icsk_ca_state == TCP_CA_Recovery)
		wake(sk, 0, false);
	if (inet_csk(sk)->icsk_ca_ops == &tables->asleep)
		return tables->inner->undo_cwnd(sk);
	return tables->awake.ops.undo_cwnd(sk);
}

static void awake_release(struct sock *sk)
{
	struct tcp_pr_conn *conn = conn_of(sk);

	tcp_pr_wrapper_release(conn);
	set_table(sk, &awake_tables(sk)->asleep);
	rhashtable_remove_fast(&awake_conns, &conn->by_socket, awake_params);
	tcp_pr_free_conn(conn);
}

static void awake_init(struct sock *sk)
{
	awake_release(sk);
	asleep_init(sk);
}

static void awake_pkts_acked(struct sock *sk, const struct ack_sample *sample)
{
	struct tcp_pr_conn *conn = conn_of(sk);
	struct ack_sample shown = *sample;

	tcp_pr_wrapper_before_ack(conn, &shown);
	if (inner_of(sk)->pkts_acked)
		inner_of(sk)->pkts_acked(sk, &shown);
	if (tcp_pr_wrapper_after_ack(conn))
		tcp_enter_cwr(sk);
}

/* Calls the inner algorithm, which sees its own window and not the socket's. */
#define forward(conn, hook, ...) do {				\
	struct tcp_pr_conn *entered = (conn);			\
								\
	tcp_pr_wrapper_enter(entered);				\
	inner_of(entered->sk)->hook(entered->sk, ##__VA_ARGS__);\
	tcp_pr_wrapper_leave(entered);				\
} while (0)

static void awake_cong_avoid(struct sock *sk, u32 ack, u32 acked)
{
	struct tcp_pr_conn *conn = conn_of(sk);

	if (tcp_pr_wrapper_may_grow(conn))
		forward(conn, cong_avoid, ack, acked);
}

static void awake_in_ack_event(struct sock *sk, u32 flags)
{
	forward(conn_of(sk), in_ack_event, flags);
}

/*
 * dctcp sends an ACK from here, which can run a BPF program. Unless the route is
 * locked, that could change the algorithm, and so free the connection in mid-call.
 */
static void awake_cwnd_event(struct sock *sk, enum tcp_ca_event event)
{
	struct inet_connection_sock *icsk = inet_csk(sk);
	bool was_locked = icsk->icsk_ca_dst_locked;

	icsk->icsk_ca_dst_locked = true;
	forward(conn_of(sk), cwnd_event, event);
	icsk->icsk_ca_dst_locked = was_locked;
}

static void awake_set_state(struct sock *sk, u8 state)
{
	if (state == TCP_CA_Loss)
		tcp_pr_wrapper_on_timeout(conn_of(sk));
	if (inner_of(sk)->set_state)
		forward(conn_of(sk), set_state, state);
}

/* A rate-based algorithm also reads what is in flight, so hide the overtaken packets. */
static void awake_cong_control(struct sock *sk, u32 ack, int flag, const struct rate_sample *rs)
{
	struct tcp_pr_conn *conn = conn_of(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	struct rate_sample shown = *rs;
	u32 room = tcp_pr_wrapper_before_control(conn, &shown);

	shown.prior_in_flight -= min(room, shown.prior_in_flight);
	tp->packets_out -= room;
	compat_call_cong_control(inner_of(sk), sk, ack, flag, &shown);
	tp->packets_out += room;
	tcp_pr_wrapper_leave(conn);
}

static u32 awake_ssthresh(struct sock *sk)
{
	struct tcp_pr_conn *conn = conn_of(sk);

	tcp_pr_wrapper_before_reduction(conn);
	return tcp_pr_wrapper_after_reduction(conn, inner_of(sk)->ssthresh(sk));
}

static u32 awake_undo_cwnd(struct sock *sk)
{
	struct tcp_pr_conn *conn = conn_of(sk);

	tcp_pr_wrapper_enter(conn);
	return tcp_pr_wrapper_after_undo(conn, inner_of(sk)->undo_cwnd(sk));
}

static u32 awake_sndbuf_expand(struct sock *sk)
{
	const struct tcp_congestion_ops *inner = inner_of(sk);

	return tcp_pr_wrapper_sndbuf_windows(conn_of(sk),
					     inner->sndbuf_expand ? inner->sndbuf_expand(sk) : 2);
}

/* TCP has no transmit hook, but asks this before every transmission. */
static u32 awake_min_tso_segs(struct sock *sk)
{
	tcp_pr_wrapper_before_send(conn_of(sk));
	return compat_min_tso_segs_of(inner_of(sk), sk);
}

/* dctcp tells its fallback by the socket's table, and then reports zeros. */
static size_t fallback_get_info(struct sock *sk, u32 ext, int *attr, union tcp_cc_info *info)
{
	const struct tcp_congestion_ops *inner = tcp_pr_inner_of(sk);
	size_t size = inner && inner->get_info ? inner->get_info(sk, ext, attr, info) : 0;

	memset(info, 0, size);
	return size;
}

void tcp_pr_fill_tables(struct tcp_pr_tables *tables, const struct tcp_congestion_ops *inner,
			bool is_fallback)
{
	struct tcp_congestion_ops *asleep = &tables->asleep, *awake = &tables->awake.ops;

	tables->inner = inner;
	*asleep = *inner;
	memset(asleep->name, 0, sizeof(asleep->name));
	scnprintf(asleep->name, sizeof(asleep->name), "pr_%s", inner->name);
	asleep->owner = THIS_MODULE;
	if (is_fallback)
		asleep->get_info = fallback_get_info;
	*awake = *asleep;

	asleep->init = asleep_init;
	asleep->in_ack_event = asleep_in_ack_event;
	asleep->undo_cwnd = asleep_undo_cwnd;

	awake->init = awake_init;
	awake->release = awake_release;
	awake->pkts_acked = awake_pkts_acked;
	awake->set_state = awake_set_state;
	awake->ssthresh = awake_ssthresh;
	awake->undo_cwnd = awake_undo_cwnd;
	awake->sndbuf_expand = awake_sndbuf_expand;
	if (inner->cong_avoid)
		awake->cong_avoid = awake_cong_avoid;
	if (inner->in_ack_event)
		awake->in_ack_event = awake_in_ack_event;
	if (inner->cwnd_event)
		awake->cwnd_event = awake_cwnd_event;
	tables->awake.cong_control = awake_cong_control;
	if (inner->cong_control)
		awake->cong_control = compat_cong_control_of(&tables->awake);
	tables->awake.min_tso_segs = awake_min_tso_segs;
	compat_wrap_tso_hook(&tables->awake, inner);
}

bool tcp_pr_is_rate_based(const struct sock *sk)
{
	return inner_of(sk)->cong_control;
}

/* Rust holds the wrapper meanwhile, so hooks that init triggers must use the sleeping table. */
void tcp_pr_restart_inner(struct sock *sk)
{
	const struct tcp_pr_tables *tables = awake_tables(sk);

	set_table(sk, &tables->asleep);
	memset(inet_csk_ca(sk), 0, ICSK_CA_PRIV_SIZE);
	if (tables->inner->init)
		tables->inner->init(sk);
	set_table(sk, &tables->awake.ops);
}

bool tcp_pr_get_wrapped_row(const struct sock *sk, struct tcp_pr_row *row)
{
	const struct tcp_pr_conn *conn;

	if (!tcp_pr_inner_of(sk))
		return false;
	rcu_read_lock();
	conn = conn_of(sk);
	/* The socket is not locked, but a torn row is only shown. */
	*row = conn ? data_race(conn->own_row) : (struct tcp_pr_row){};
	tcp_pr_wrapper_show(row, conn);
	rcu_read_unlock();
	return true;
}

int tcp_pr_wrap_init(void)
{
	return rhashtable_init(&awake_conns, &awake_params);
}

void tcp_pr_wrap_exit(void)
{
	rhashtable_destroy(&awake_conns);
}
