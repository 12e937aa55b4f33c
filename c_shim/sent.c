// SPDX-License-Identifier: GPL-2.0
/*
 * RACK judges the skbs on tp->tsorted_sent_queue and no others. The module
 * moves them to a list of its own, and shows RACK only those that it wants
 * marked lost. TCP unlinks an skb that is acknowledged or sent again from
 * whichever list it is on. See docs/design.md.
 */
#include "compat.h"

static struct sk_buff *first_on(struct list_head *list)
{
	return list_first_entry_or_null(list, struct sk_buff, tcp_tsorted_anchor);
}

static bool awaits_retransmission(const struct sk_buff *skb)
{
	return (TCP_SKB_CB(skb)->sacked & (TCPCB_LOST | TCPCB_SACKED_RETRANS)) ==
	       TCPCB_LOST;
}

/*
 * tcp_write_queue_purge() frees skbs without unlinking them. The socket sends
 * no more until it has released its algorithm, so an empty retransmit queue
 * gives that away. Call this before following a pointer on either list.
 */
static void forget_purged(struct tcp_pr_conn *conn)
{
	if (tcp_rtx_queue_empty(conn->sk)) {
		INIT_LIST_HEAD(&conn->hidden);
		INIT_LIST_HEAD(&conn->parked);
	}
}

/* Each skb remembers @cwnd unless that is 0, in a field that only rate samples read. */
void tcp_pr_hide_sent(struct tcp_pr_conn *conn, u32 cwnd)
{
	struct tcp_sock *tp = tcp_sk(conn->sk);
	struct sk_buff *skb;

	if (list_empty(&tp->tsorted_sent_queue))
		return;

	if (cwnd) {
		list_for_each_entry(skb, &tp->tsorted_sent_queue, tcp_tsorted_anchor)
			compat_stamp(skb, cwnd);
		conn->has_stamped = true;
	}
	list_splice_tail_init(&tp->tsorted_sent_queue, &conn->hidden);
}

void tcp_pr_unhide_sent(struct tcp_pr_conn *conn)
{
	struct tcp_sock *tp = tcp_sk(conn->sk);
	struct sk_buff *skb;

	forget_purged(conn);
	list_splice_init(&conn->parked, &conn->hidden);
	if (conn->has_stamped) {
		list_for_each_entry(skb, &conn->hidden, tcp_tsorted_anchor)
			compat_unstamp(tp, skb);
	}
	list_splice_init(&conn->hidden, &tp->tsorted_sent_queue);
	/* RACK judges them at the next ACK, even if that reports no newer packet. */
	tp->rack.advanced = 1;
}

static __always_inline struct sk_buff *oldest_hidden(struct tcp_pr_conn *conn)
{
	struct sk_buff *skb;

	forget_purged(conn);
	skb = first_on(&conn->parked);
	if (unlikely(skb && !awaits_retransmission(skb)))
		list_splice_init(&conn->parked, &conn->hidden);

	while ((skb = first_on(&conn->hidden)) && unlikely(awaits_retransmission(skb)))
		list_move_tail(&skb->tcp_tsorted_anchor, &conn->parked);
	return skb;
}

static __always_inline struct sk_buff *find_skb(struct tcp_pr_conn *conn, bool first_unacked)
{
	return first_unacked ? tcp_rtx_queue_head(conn->sk) : oldest_hidden(conn);
}

static __always_inline void describe(const struct sock *sk, const struct sk_buff *skb,
				     struct tcp_pr_packet *packet)
{
	packet->sent_us = tcp_skb_timestamp_us(skb);
	packet->cwnd_when_sent = compat_stamp_of(tcp_sk(sk), skb);
	packet->end_seq = TCP_SKB_CB(skb)->end_seq;
	packet->segments = tcp_skb_pcount(skb);
	packet->is_retransmission = TCP_SKB_CB(skb)->sacked & TCPCB_EVER_RETRANS &&
				    !compat_is_refused_syn_data(tcp_sk(sk));
}

/* Returns false if there is no such skb in flight. */
bool tcp_pr_get_packet(struct tcp_pr_conn *conn, bool first_unacked,
		       struct tcp_pr_packet *packet)
{
	const struct sk_buff *skb = find_skb(conn, first_unacked);

	if (!skb || awaits_retransmission(skb))
		return false;
	describe(conn->sk, skb, packet);
	return true;
}

/* Returns 0 if there is no first skb, or it is SACKed. */
u64 tcp_pr_head_sent_us(const struct sock *sk)
{
	const struct sk_buff *skb = tcp_rtx_queue_head(sk);

	if (!skb || TCP_SKB_CB(skb)->sacked & TCPCB_SACKED_ACKED)
		return 0;
	return tcp_skb_timestamp_us(skb);
}

/* Of the next skb to be sent; U32_MAX if there is none. */
u32 tcp_pr_unsent_bytes(const struct sock *sk)
{
	const struct sk_buff *skb = tcp_send_head(sk);

	return skb ? skb->len : U32_MAX;
}

bool tcp_pr_is_last_in_flight(const struct sock *sk)
{
	const struct sk_buff *skb = tcp_rtx_queue_tail(sk);

	return skb && !(TCP_SKB_CB(skb)->sacked & (TCPCB_SACKED_ACKED | TCPCB_LOST));
}

/*
 * An undo leaves a resent skb without its mark, and when TCP marks it again it
 * goes on counting the retransmission as in flight. Recovery then skips the
 * skb, and a timeout counts it twice: without SACK, for good.
 */
static void forget_retransmission(struct tcp_sock *tp, struct sk_buff *skb)
{
	if (TCP_SKB_CB(skb)->sacked & TCPCB_SACKED_RETRANS) {
		TCP_SKB_CB(skb)->sacked &= ~TCPCB_SACKED_RETRANS;
		tp->retrans_out -= tcp_skb_pcount(skb);
	}
}

/* A timeout is about to resend the first skb. */
void tcp_pr_forget_first_retransmission(struct sock *sk)
{
	struct sk_buff *skb = tcp_rtx_queue_head(sk);

	if (skb)
		forget_retransmission(tcp_sk(sk), skb);
}

void tcp_pr_show_to_rack(struct tcp_pr_conn *conn, bool first_unacked)
{
	struct sk_buff *skb = find_skb(conn, first_unacked);
	struct tcp_sock *tp = tcp_sk(conn->sk);

	if (!skb)
		return;
	if (!(TCP_SKB_CB(skb)->sacked & TCPCB_LOST))
		forget_retransmission(tp, skb);
	list_move_tail(&skb->tcp_tsorted_anchor, &tp->tsorted_sent_queue);

	/* Without SACK, sacked_out counts duplicate ACKs, maybe for this skb. */
	if (tcp_is_reno(tp) && !(TCP_SKB_CB(skb)->sacked & TCPCB_LOST))
		tp->sacked_out = min(tp->sacked_out,
				     tp->packets_out - tp->lost_out - tcp_skb_pcount(skb));
}

static void unmark(struct tcp_sock *tp, struct sk_buff *skb)
{
	if (TCP_SKB_CB(skb)->sacked & TCPCB_LOST) {
		TCP_SKB_CB(skb)->sacked &= ~TCPCB_LOST;
		tp->lost_out -= tcp_skb_pcount(skb);
	}
}

/* Takes back the mark that NewReno has just made. */
void tcp_pr_unmark_first_unacked(struct sock *sk)
{
	struct sk_buff *skb = tcp_rtx_queue_head(sk);
	struct tcp_sock *tp = tcp_sk(sk);

	if (skb && TCP_SKB_CB(skb)->sacked & TCPCB_LOST) {
		unmark(tp, skb);
		tp->lost -= tcp_skb_pcount(skb);
	}
}

/* The skb that holds @seq, or else the first one after it. */
static struct sk_buff *find_sent(struct sock *sk, u32 seq)
{
	struct rb_node *node = sk->tcp_rtx_queue.rb_node;
	struct sk_buff *found = NULL;

	while (node) {
		if (after(TCP_SKB_CB(rb_to_skb(node))->end_seq, seq)) {
			found = rb_to_skb(node);
			node = node->rb_left;
		} else {
			node = node->rb_right;
		}
	}
	return found;
}

/*
 * Retransmits the one skb that RACK was shown, without counting it as lost.
 * TCP resends only what is marked lost, and enters recovery for that unless it
 * is there already. So the state and the mark last only for this call.
 */
void tcp_pr_resend_unmarked(struct tcp_pr_conn *conn, u32 backdating_us)
{
	struct inet_connection_sock *icsk = inet_csk(conn->sk);
	struct tcp_sock *tp = tcp_sk(conn->sk);
	struct sk_buff *skb = first_on(&tp->tsorted_sent_queue);
	u32 lost = tp->lost, retrans_stamp = tp->retrans_stamp;
	u8 ca_state = icsk->icsk_ca_state;
	struct list_head *unsent = &conn->hidden;
	u32 start_seq, end_seq;

	if (!skb)
		return;
	start_seq = TCP_SKB_CB(skb)->seq;
	end_seq = TCP_SKB_CB(skb)->end_seq;

	icsk->icsk_ca_state = TCP_CA_Recovery;
	tcp_pr_run_rack_backdated(conn->sk, backdating_us);
	icsk->icsk_ca_state = ca_state;
	tp->retrans_stamp = retrans_stamp;
	tp->lost = lost;

	/* It may have been split, and only some of it sent. The rest is still the oldest. */
	skb = find_sent(conn->sk, start_seq);
	for (; skb && before(TCP_SKB_CB(skb)->seq, end_seq); skb = skb_rb_next(skb)) {
		if (awaits_retransmission(skb)) {
			list_move(&skb->tcp_tsorted_anchor, unsent);
			unsent = &skb->tcp_tsorted_anchor;
		}
		forget_retransmission(tp, skb);
		unmark(tp, skb);
	}
}
