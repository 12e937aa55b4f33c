/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every difference between the supported kernels, 6.1 and later.
 *
 * Stable and distribution kernels take changes from newer ones, so a version
 * number tells too little. For each line "NAME if HEADER has TEXT" below,
 * scripts/build/features defines NAME if that header contains that text.
 */
#ifndef TCP_PR_COMPAT_H
#define TCP_PR_COMPAT_H

#include "shim.h"

/* HAS_MIN_TSO_SEGS if net/tcp.h has (*min_tso_segs) */
#ifndef HAS_MIN_TSO_SEGS
#error "unsupported kernel: its tcp_congestion_ops has no min_tso_segs"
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
#else
static inline void compat_cong_control(struct sock *sk,
				       const struct rate_sample *rs)
{
	container_of(inet_csk(sk)->icsk_ca_ops, struct tcp_pr_algorithm, ops)
		->cong_control(sk, tcp_sk(sk)->snd_una, 0, rs);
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
