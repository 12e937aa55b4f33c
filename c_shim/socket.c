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
	if (tcp_in_cwnd_reduction(sk))
		flags |= TCP_PR_REDUCING;
	if (BIT(sk->sk_state) & transferring && !rcu_access_pointer(tp->fastopen_rsk) &&
	    !tcp_pr_is_closed_by_kernel(sk))
		flags |= TCP_PR_TRANSFERRING;
	if (!tcp_pr_is_closed_by_kernel(sk) && compat_is_rack_on(sock_net(sk)))
		flags |= TCP_PR_RACK;
	return flags;
}

u32 tcp_pr_stage(const struct sock *sk)
{
	u32 stage = 0;

	if (sk->sk_state == TCP_SYN_SENT || tcp_sk(sk)->repair)
		stage |= TCP_PR_UNSETTLED;
	if (inet_csk(sk)->icsk_ca_initialized)
		stage |= TCP_PR_INITIALIZED;
	if (compat_is_under_bpf())
		stage |= TCP_PR_UNDER_BPF;
	return stage;
}

u8 tcp_pr_ca_state(const struct sock *sk)
{
	return inet_csk(sk)->icsk_ca_state;
}

u32 tcp_pr_min_rtt_us(const struct sock *sk)
{
	return tcp_min_rtt(tcp_sk(sk));
}

/* What TCP_INFO times as rwnd_limited or sndbuf_limited. */
bool tcp_pr_is_buffer_limited(const struct sock *sk)
{
	u8 type = tcp_sk(sk)->chrono_type;

	return type == TCP_CHRONO_RWND_LIMITED || type == TCP_CHRONO_SNDBUF_LIMITED;
}

u32 tcp_pr_fack(struct sock *sk)
{
	struct tcp_sock *tp = tcp_sk(sk);

	return tcp_is_sack(tp) ? tcp_highest_sack_seq(tp) : tp->snd_una;
}

u32 tcp_pr_idle_jiffies(const struct sock *sk)
{
	return tcp_jiffies32 - tcp_sk(sk)->lsndtime;
}

u32 tcp_pr_min_tso_segs(const struct sock *sk)
{
	return READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_min_tso_segs);
}

u32 tcp_pr_timestamp_tick_us(const struct sock *sk)
{
	return compat_usec_timestamps(tcp_sk(sk)) ? 1 : USEC_PER_MSEC;
}

/* In the timestamp's ticks, without its offset; 0 if the ACK has none. */
u32 tcp_pr_echo(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return tp->rx_opt.saw_tstamp ? tp->rx_opt.rcv_tsecr : 0;
}

void tcp_pr_get_config(struct sock *sk, struct tcp_pr_config *config)
{
	const struct netns_ipv4 *ipv4 = &sock_net(sk)->ipv4;
	const struct dst_entry *dst = __sk_dst_get(sk);

	config->initial_cwnd = (dst ? dst_metric(dst, RTAX_INITCWND) : 0) ?: TCP_INIT_CWND;
	config->slow_start_pacing_percent = READ_ONCE(ipv4->sysctl_tcp_pacing_ss_ratio);
	config->avoidance_pacing_percent = READ_ONCE(ipv4->sysctl_tcp_pacing_ca_ratio);
	config->rto_max_jiffies = compat_rto_max(sk);
	config->user_timeout_ms = READ_ONCE(inet_csk(sk)->icsk_user_timeout);
	config->retries2 = READ_ONCE(ipv4->sysctl_tcp_retries2);
	config->validate_cwnd = READ_ONCE(ipv4->sysctl_tcp_slow_start_after_idle);
	config->has_max_pacing_rate = READ_ONCE(sk->sk_max_pacing_rate) != ~0UL;
}

u64 tcp_pr_pacing_rate(const struct sock *sk)
{
	return READ_ONCE(sk->sk_pacing_rate);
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

	return cmpxchg(&sk->sk_pacing_status, from, to) == from;
}

u16 tcp_pr_swap_gso_max_segs(struct sock *sk, u16 segments)
{
	swap(sk->sk_gso_max_segs, segments);
	return segments;
}

/* With tlp_retrans left set, an undo would wait for a DSACK that never comes. */
void tcp_pr_forget_probe(struct sock *sk)
{
	tcp_sk(sk)->tlp_high_seq = 0;
	tcp_sk(sk)->tlp_retrans = 0;
}

void tcp_pr_forbid_undo(struct sock *sk)
{
	tcp_sk(sk)->undo_marker = 0;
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
