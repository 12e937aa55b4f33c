/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the supported kernels, 6.1 and later. */
#ifndef TCP_PR_COMPAT_H
#define TCP_PR_COMPAT_H

#include <linux/version.h>

#include "shim.h"

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 7, 0)
#define compat_usec_timestamps(tp) false
#else
#define compat_usec_timestamps(tp) ((tp)->tcp_usec_ts)
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 10, 0)
static inline void compat_cong_control(struct sock *sk,
				       const struct rate_sample *rs)
{
	container_of(inet_csk(sk)->icsk_ca_ops, struct tcp_pr_algorithm, ops)
		->cong_control(sk, tcp_sk(sk)->snd_una, 0, rs);
}

#define compat_cong_control_of(algorithm) compat_cong_control
#else
#define compat_cong_control_of(algorithm) ((algorithm)->cong_control)
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
static inline void
compat_hrtimer_setup(struct hrtimer *timer,
		     enum hrtimer_restart (*function)(struct hrtimer *),
		     clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}
#else
#define compat_hrtimer_setup hrtimer_setup
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 15, 0)
#define compat_rto_expires(sk) (inet_csk(sk)->icsk_timeout)
#define compat_rto_max(sk) TCP_RTO_MAX
#elif LINUX_VERSION_CODE < KERNEL_VERSION(6, 19, 0)
#define compat_rto_expires(sk) icsk_timeout(inet_csk(sk))
#define compat_rto_max(sk) tcp_rto_max(sk)
#else
#define compat_rto_expires(sk) tcp_timeout_expires(sk)
#define compat_rto_max(sk) tcp_rto_max(sk)
#endif

#endif
