/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every difference between the supported kernels, 5.10 and later.
 *
 * Stable and distribution kernels take changes from newer ones, so a version
 * number tells too little. For each line "NAME if HEADER has TEXT" below,
 * scripts/build/features defines NAME if that header contains that text.
 */
#ifndef TCP_PR_COMPAT_H
#define TCP_PR_COMPAT_H

#include <linux/bpf.h>

#include "wrap.h"

/* HAS_LAST_END_SEQ if net/tcp.h has last_end_seq */
#ifndef HAS_LAST_END_SEQ
#error "this kernel lacks a fix of 2022 to TCP's rate samples: install its latest update"
#endif

static inline const struct tcp_pr_algorithm *compat_algorithm_of(const struct sock *sk)
{
	return container_of(inet_csk(sk)->icsk_ca_ops, struct tcp_pr_algorithm, ops);
}

/* HAS_MIN_TSO_SEGS if net/tcp.h has (*min_tso_segs) */
/* HAS_TSO_RTT_LOG if net/netns/ipv4.h has sysctl_tcp_tso_rtt_log */
#ifdef HAS_MIN_TSO_SEGS
#define compat_set_tso_hook(algorithm) ((algorithm)->ops.min_tso_segs = (algorithm)->min_tso_segs)
#define compat_wrap_tso_hook(algorithm, inner) ((void)(inner), compat_set_tso_hook(algorithm))

static inline u32 compat_min_tso_segs_of(const struct tcp_congestion_ops *ops, struct sock *sk)
{
	return ops->min_tso_segs ? ops->min_tso_segs(sk) : tcp_pr_min_tso_segs(sk);
}
#else
/*
 * The BBRv3 patches ask for a burst's size, not for its lower bound, and keep TCP's
 * own choice private. That is about 1 ms at the pacing rate, and more to a near peer.
 */
static inline u32 compat_tso_segs(struct sock *sk, unsigned int mss_now)
{
	/* First, since it may change the rate. */
	u32 least = compat_algorithm_of(sk)->min_tso_segs(sk);
	u64 burst = READ_ONCE(sk->sk_pacing_rate) >> READ_ONCE(sk->sk_pacing_shift);
	u32 room = sk->sk_gso_max_size;
#ifdef HAS_TSO_RTT_LOG
	u32 distance = tcp_min_rtt(tcp_sk(sk)) >>
		       READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_tso_rtt_log);

	burst += distance < 32 ? room >> distance : 0;
#else
	room -= MAX_TCP_HEADER + 1;
#endif
	return max(least, (u32)min_t(u64, burst, room) / mss_now);
}

#define compat_set_tso_hook(algorithm) ((algorithm)->ops.tso_segs = compat_tso_segs)

static inline u32 compat_inner_tso_segs(struct sock *sk, unsigned int mss_now)
{
	compat_algorithm_of(sk)->min_tso_segs(sk);
	return tcp_pr_inner_of(sk)->tso_segs(sk, mss_now);
}

#define compat_wrap_tso_hook(algorithm, inner) \
	((algorithm)->ops.tso_segs = (inner)->tso_segs ? compat_inner_tso_segs : compat_tso_segs)
#define compat_min_tso_segs_of(ops, sk) ((void)(ops), tcp_pr_min_tso_segs(sk))
#endif

/* Where a hidden skb keeps the window that it was sent with. */
/* HAS_TX_DELIVERED_CE if net/tcp.h has TCPCB_DELIVERED_CE_MASK */
#ifdef HAS_TX_DELIVERED_CE
static_assert(TCP_PR_MAX_STAMPED_CWND <= TCPCB_DELIVERED_CE_MASK);
#define compat_stamp(skb, cwnd) (TCP_SKB_CB(skb)->tx.delivered_ce = (cwnd))
#define compat_stamp_of(tp, skb) ((void)(tp), (u32)TCP_SKB_CB(skb)->tx.delivered_ce)
#define compat_unstamp(tp, skb) (TCP_SKB_CB(skb)->tx.delivered_ce = (tp)->delivered_ce)
#else
/*
 * TCP reads a small in_flight as a lone runt, whose ACK may have been delayed. It also
 * rewrites the field when it fails to resend an skb. This bit guards against both.
 */
#define COMPAT_STAMPED BIT(29)
#define compat_stamp(skb, cwnd) (TCP_SKB_CB(skb)->tx.in_flight = COMPAT_STAMPED | (cwnd))

static inline u32 compat_stamp_of(const struct tcp_sock *tp, const struct sk_buff *skb)
{
	u32 stamp = TCP_SKB_CB(skb)->tx.in_flight;

	return stamp & COMPAT_STAMPED ? stamp & TCP_PR_MAX_STAMPED_CWND : tp->snd_cwnd;
}

static inline void compat_unstamp(const struct tcp_sock *tp, struct sk_buff *skb)
{
	TCP_SKB_CB(skb)->tx.in_flight = TCP_SKB_CB(skb)->end_seq - tp->snd_una;
}
#endif

/*
 * Linux 5.10 resends the data of a refused Fast Open and tells the algorithm nothing.
 * Later kernels first mark it lost, so there this is never true of a resent skb.
 */
static inline bool compat_is_refused_syn_data(const struct tcp_sock *tp)
{
	return tp->syn_data && !tp->lost && tp->bytes_acked <= 1;
}

/* HAS_CURRENT_BPF_CTX if linux/bpf.h has has_current_bpf_ctx( */
/* HAS_MIGRATION_DISABLED if linux/sched.h has migration_disabled; */
#if defined(HAS_CURRENT_BPF_CTX)
#define compat_is_under_bpf() has_current_bpf_ctx()
#elif defined(HAS_MIGRATION_DISABLED) && defined(CONFIG_SMP) && !defined(CONFIG_PREEMPT_RT)
/* A BPF program is pinned to its CPU. Without PREEMPT_RT, little else is. */
#define compat_is_under_bpf() (current->migration_disabled != 0)
#else
/* Before 5.15, a BPF algorithm cannot choose another. */
#define compat_is_under_bpf() false
#endif

/* HAS_DEATH_ROW_POINTER if net/netns/ipv4.h has *tcp_death_row; */
#ifdef HAS_DEATH_ROW_POINTER
#define compat_hashinfo(net) ((net)->ipv4.tcp_death_row->hashinfo)
#else
#define compat_hashinfo(net) ((net)->ipv4.tcp_death_row.hashinfo)
#endif

/* The hint went together with the duplicate ACK threshold that tcp_recovery=0 chose. */
/* HAS_LOST_SKB_HINT if linux/tcp.h has lost_skb_hint */
#ifdef HAS_LOST_SKB_HINT
#define compat_is_rack_on(net) \
	(READ_ONCE((net)->ipv4.sysctl_tcp_recovery) & TCP_RACK_LOSS_DETECTION)
#else
#define compat_is_rack_on(net) ((void)(net), true)
#endif

/* HAS_USEC_TIMESTAMPS if linux/tcp.h has tcp_usec_ts */
#ifdef HAS_USEC_TIMESTAMPS
#define compat_usec_timestamps(tp) ((tp)->tcp_usec_ts)
#else
#define compat_usec_timestamps(tp) ((void)(tp), false)
#endif

/* HAS_CONG_CONTROL_ACK if net/tcp.h has (*cong_control)(struct sock *sk, u32 ack */
#ifdef HAS_CONG_CONTROL_ACK
#define compat_cong_control_of(algorithm) ((algorithm)->cong_control)
#define compat_call_cong_control(ops, sk, ack, flag, rs) ((ops)->cong_control(sk, ack, flag, rs))
#else
#define compat_call_cong_control(ops, sk, ack, flag, rs) \
	((void)(ack), (void)(flag), (ops)->cong_control(sk, rs))

static inline void compat_cong_control(struct sock *sk,
				       const struct rate_sample *rs)
{
	compat_algorithm_of(sk)->cong_control(sk, tcp_sk(sk)->snd_una, 0, rs);
}

#define compat_cong_control_of(algorithm) ((void)(algorithm), compat_cong_control)
#endif

/* HAS_HRTIMER_SETUP if linux/hrtimer.h has void hrtimer_setup( */
#ifdef HAS_HRTIMER_SETUP
#define compat_hrtimer_setup hrtimer_setup
#else
static inline void
compat_hrtimer_setup(struct hrtimer *timer,
		     enum hrtimer_restart (*function)(struct hrtimer *),
		     clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}
#endif

/* HAS_TIMEOUT_EXPIRES if net/inet_connection_sock.h has tcp_timeout_expires( */
/* HAS_ICSK_TIMEOUT_CALL if net/inet_connection_sock.h has icsk_timeout( */
#if defined(HAS_TIMEOUT_EXPIRES)
#define compat_rto_expires(sk) tcp_timeout_expires(sk)
#elif defined(HAS_ICSK_TIMEOUT_CALL)
#define compat_rto_expires(sk) icsk_timeout(inet_csk(sk))
#else
#define compat_rto_expires(sk) (inet_csk(sk)->icsk_timeout)
#endif

/* HAS_RTO_MAX if net/tcp.h has tcp_rto_max( */
#ifdef HAS_RTO_MAX
#define compat_rto_max(sk) tcp_rto_max(sk)
#else
#define compat_rto_max(sk) ((void)(sk), TCP_RTO_MAX)
#endif

/* HAS_NET_SYSCTL_SZ if net/net_namespace.h has register_net_sysctl_sz( */
#ifdef HAS_NET_SYSCTL_SZ
#define compat_register_one_sysctl(net, path, table) register_net_sysctl_sz(net, path, table, 1)
#else
#define compat_register_one_sysctl register_net_sysctl
#endif

/* HAS_CONST_CTL_TABLE if linux/sysctl.h has proc_handler(const struct ctl_table */
#ifdef HAS_CONST_CTL_TABLE
#define compat_ctl_table const struct ctl_table
#else
#define compat_ctl_table struct ctl_table
#endif

#endif
