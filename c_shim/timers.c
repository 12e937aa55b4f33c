// SPDX-License-Identifier: GPL-2.0
/* TCP's own retransmission timer, and the work that it does on expiry. */
#include "compat.h"

/*
 * A timer that finds the socket busy leaves a flag, and the socket's owner
 * does the work on release. The same way in serves the module's timer.
 */
static void run_deferred(struct sock *sk, enum tsq_enum work)
{
	if (!test_and_set_bit(work, &sk->sk_tsq_flags))
		sock_hold(sk);
	/* Not the socket's own: MPTCP's would first send its pending data. */
	tcp_prot.release_cb(sk);
}

static void expire_now(struct sock *sk, int event)
{
	inet_csk_reset_xmit_timer(sk, event, 0, TCP_RTO_MAX);
	run_deferred(sk, TCP_WRITE_TIMER_DEFERRED);
}

static u32 in_timestamp_ticks(const struct tcp_sock *tp, u64 us)
{
	return compat_usec_timestamps(tp) ? us : div_u64(us, USEC_PER_MSEC);
}

/*
 * The offset also decodes the peer's echoes, so it may differ only during this
 * call. That is why neither the window nor pacing may put the work off.
 */
static void expire_rack_backdated(struct sock *sk, u32 backdating_us)
{
	struct tcp_sock *tp = tcp_sk(sk);
	u32 ticks = in_timestamp_ticks(tp, backdating_us);
	u32 first_stamp = tp->retrans_stamp;
	u32 cwnd = tcp_snd_cwnd(tp);
	bool was_paced;

	was_paced = cmpxchg(&sk->sk_pacing_status, SK_PACING_NEEDED, SK_PACING_NONE) ==
		    SK_PACING_NEEDED;
	tcp_snd_cwnd_set(tp, max(cwnd, tcp_packets_in_flight(tp)));
	WRITE_ONCE(tp->tsoffset, tp->tsoffset - ticks);

	expire_now(sk, ICSK_TIME_REO_TIMEOUT);

	WRITE_ONCE(tp->tsoffset, tp->tsoffset + ticks);
	tcp_snd_cwnd_set(tp, cwnd);
	if (was_paced)
		cmpxchg(&sk->sk_pacing_status, SK_PACING_NONE, SK_PACING_NEEDED);

	/* Or the echo would pass for the original's, and the loss be undone. */
	if (tp->retrans_stamp && tp->retrans_stamp != first_stamp)
		tp->retrans_stamp -= ticks;
}

/*
 * With no patience, RACK marks all that it was shown, enters recovery, and
 * retransmits what the window allows. New data then fills the rest.
 */
void tcp_pr_run_rack(struct sock *sk, u32 backdating_us)
{
	struct tcp_sock *tp = tcp_sk(sk);
	struct tcp_rack saved = tp->rack;

	tp->rack.mstamp = U64_MAX;
	tp->rack.rtt_us = 0;
	tp->rack.reo_wnd_steps = 0;
	if (backdating_us)
		expire_rack_backdated(sk, backdating_us);
	else
		expire_now(sk, ICSK_TIME_REO_TIMEOUT);
	tp->rack = saved;

	run_deferred(sk, TCP_TSQ_DEFERRED);
}

/* Whether there is a new or a last segment that the peer has yet to report. */
bool tcp_pr_can_probe(const struct sock *sk)
{
	const struct sk_buff *last = tcp_rtx_queue_tail(sk);
	const struct sk_buff *next = tcp_send_head(sk);
	const struct tcp_sock *tp = tcp_sk(sk);

	if (next && !after(tp->snd_nxt + min(next->len, tp->mss_cache), tcp_wnd_end(tp)))
		return true;
	return last && !after(tp->snd_nxt, tcp_wnd_end(tp)) &&
	       !(TCP_SKB_CB(last)->sacked & (TCPCB_SACKED_ACKED | TCPCB_LOST));
}

/* The tail loss probe sends one new segment, or else the last one. */
void tcp_pr_run_probe(struct sock *sk)
{
	tcp_sk(sk)->tlp_high_seq = 0;
	expire_now(sk, ICSK_TIME_LOSS_PROBE);
}

void tcp_pr_reset_rto(struct sock *sk)
{
	struct inet_connection_sock *icsk = inet_csk(sk);

	if (tcp_sk(sk)->srtt_us && !icsk->icsk_backoff)
		icsk->icsk_rto = min_t(u32, __tcp_set_rto(tcp_sk(sk)), compat_rto_max(sk));

	/* The running timer was set from the raised value, or for the wait. */
	if (icsk->icsk_pending == ICSK_TIME_RETRANS &&
	    tcp_pr_rto_remaining(sk) > icsk->icsk_rto)
		tcp_pr_start_rto(sk, icsk->icsk_rto);
}

u32 tcp_pr_rto_remaining(const struct sock *sk)
{
	return max_t(long, compat_rto_expires(sk) - jiffies, 0);
}

void tcp_pr_start_rto(struct sock *sk, u32 delay_jiffies)
{
	inet_csk_reset_xmit_timer(sk, ICSK_TIME_RETRANS, delay_jiffies, compat_rto_max(sk));
}

/* TCP_USER_TIMEOUT, or about what tcp_retries2 comes to, to three minutes. */
u32 tcp_pr_patience_ms(const struct sock *sk)
{
	u32 retries = READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_retries2);

	return READ_ONCE(inet_csk(sk)->icsk_user_timeout) ?:
	       jiffies_to_msecs(((2 << min(retries, 9U)) - 1) * TCP_RTO_MIN);
}

/* TCP counts that patience from its first retransmission. */
void tcp_pr_count_patience_from(struct sock *sk, u64 since_us)
{
	struct tcp_sock *tp = tcp_sk(sk);

	if (!tp->retrans_stamp)
		tp->retrans_stamp = in_timestamp_ticks(tp, since_us);
}
