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
	if (tcp_in_cwnd_reduction(sk))
		flags |= TCP_PR_REDUCING;
	return flags;
}

u32 tcp_pr_stage(const struct sock *sk)
{
	u32 stage = 0;

	if (sk->sk_state == TCP_SYN_SENT || tcp_sk(sk)->repair)
		stage |= TCP_PR_UNSETTLED;
	if (inet_csk(sk)->icsk_ca_initialized)
		stage |= TCP_PR_INITIALIZED;
	return stage;
}

u32 tcp_pr_highest_acked_seq(struct sock *sk)
{
	struct tcp_sock *tp = tcp_sk(sk);

	return tcp_is_sack(tp) ? tcp_highest_sack_seq(tp) : tp->snd_una;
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

u16 tcp_pr_limit_bursts(struct sock *sk, u16 segments)
{
	swap(sk->sk_gso_max_segs, segments);
	return segments;
}

void tcp_pr_stop_frto(struct sock *sk)
{
	tcp_sk(sk)->frto = 0;
}

bool tcp_pr_is_mtu_probe_first(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return inet_csk(sk)->icsk_mtup.probe_size &&
	       tp->mtu_probe.probe_seq_start == tp->snd_una;
}

/* TCP draws this conclusion only from a loss that it finds on an ACK. */
void tcp_pr_fail_mtu_probe(struct sock *sk)
{
	struct inet_connection_sock *icsk = inet_csk(sk);
	int too_big = icsk->icsk_mtup.probe_size;

	icsk->icsk_mtup.probe_size = 0;
	icsk->icsk_mtup.search_high = too_big - 1;
	NET_INC_STATS(sock_net(sk), LINUX_MIB_TCPMTUPFAIL);
}
