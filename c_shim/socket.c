// SPDX-License-Identifier: GPL-2.0
/* A socket's bitfields, sysctls and inline helpers. */
#include "compat.h"

u64 tcp_pr_clock_us(void)
{
	return tcp_clock_us();
}

u32 tcp_pr_flags(const struct sock *sk)
{
	const int transferring = TCPF_ESTABLISHED | TCPF_CLOSE_WAIT |
				 TCPF_FIN_WAIT1 | TCPF_CLOSING | TCPF_LAST_ACK;
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 flags = 0;

	if (tcp_is_sack(tp))
		flags |= TCP_PR_SACK;
	if (tcp_is_cwnd_limited(sk))
		flags |= TCP_PR_CWND_LIMITED;
	if (BIT(sk->sk_state) & transferring && !rcu_access_pointer(tp->fastopen_rsk))
		flags |= TCP_PR_TRANSFERRING;
	return flags;
}

u32 tcp_pr_idle_us(const struct sock *sk)
{
	u32 idle = tcp_jiffies32 - tcp_sk(sk)->lsndtime;

	return jiffies_to_usecs(min_t(u32, idle, U32_MAX / USEC_PER_SEC * HZ));
}

u32 tcp_pr_min_tso_segs(const struct sock *sk)
{
	return READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_min_tso_segs);
}

void tcp_pr_get_defaults(struct sock *sk, struct tcp_pr_defaults *defaults)
{
	const struct netns_ipv4 *ipv4 = &sock_net(sk)->ipv4;
	const struct dst_entry *dst = __sk_dst_get(sk);

	defaults->initial_cwnd = (dst ? dst_metric(dst, RTAX_INITCWND) : 0) ?: TCP_INIT_CWND;
	defaults->slow_start_pacing_percent = READ_ONCE(ipv4->sysctl_tcp_pacing_ss_ratio);
	defaults->avoidance_pacing_percent = READ_ONCE(ipv4->sysctl_tcp_pacing_ca_ratio);
	defaults->validate_cwnd = READ_ONCE(ipv4->sysctl_tcp_slow_start_after_idle);
}

void tcp_pr_set_pacing_rate(struct sock *sk, u64 bytes_per_second)
{
	WRITE_ONCE(sk->sk_pacing_rate,
		   min_t(u64, bytes_per_second, READ_ONCE(sk->sk_max_pacing_rate)));
}

/* Returns whether it changed anything: fq may be pacing the socket already. */
bool tcp_pr_switch_pacing(struct sock *sk, bool on)
{
	u32 from = on ? SK_PACING_NONE : SK_PACING_NEEDED;
	u32 to = on ? SK_PACING_NEEDED : SK_PACING_NONE;

	/* SO_MAX_PACING_RATE needs pacing too. */
	if (!on && READ_ONCE(sk->sk_max_pacing_rate) != ~0UL)
		return false;
	return cmpxchg(&sk->sk_pacing_status, from, to) == from;
}

void tcp_pr_stop_frto(struct sock *sk)
{
	tcp_sk(sk)->frto = 0;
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
