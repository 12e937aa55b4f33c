/* SPDX-License-Identifier: GPL-2.0 */
/* The Rust functions that the shim calls; see rust/kernel/exports.rs. */
#ifndef TCP_PR_EXPORTS_H
#define TCP_PR_EXPORTS_H

#include "shim.h"

const char *tcp_pr_state_name(u32 state);

/* Returns NULL, or the rule that @text breaks. */
const char *tcp_pr_parameter_set(const char *name, const char *text);
/* Returns how many digits @fraction takes after the point. */
u32 tcp_pr_parameter_get(const char *name, u32 *whole, u32 *fraction);

/* Only in tcp_pr.ko; see rust/kernel/wrapper.rs. */
bool tcp_pr_wrapper_should_wake(struct sock *sk, bool is_window_update);
bool tcp_pr_wrapper_may_wake(struct sock *sk);
size_t tcp_pr_wrapper_size(void);
void tcp_pr_wrapper_new(struct tcp_pr_conn *conn, u32 lateness_us, bool sends_dsacks);
void tcp_pr_wrapper_release(struct tcp_pr_conn *conn);
void tcp_pr_wrapper_enter(struct tcp_pr_conn *conn);
void tcp_pr_wrapper_leave(struct tcp_pr_conn *conn);
bool tcp_pr_wrapper_may_grow(struct tcp_pr_conn *conn);
u32 tcp_pr_wrapper_before_control(struct tcp_pr_conn *conn, struct rate_sample *rs);
void tcp_pr_wrapper_before_ack(struct tcp_pr_conn *conn, struct ack_sample *sample);
bool tcp_pr_wrapper_after_ack(struct tcp_pr_conn *conn);
void tcp_pr_wrapper_before_reduction(struct tcp_pr_conn *conn);
u32 tcp_pr_wrapper_after_reduction(struct tcp_pr_conn *conn, u32 ssthresh);
u32 tcp_pr_wrapper_after_undo(struct tcp_pr_conn *conn, u32 cwnd);
void tcp_pr_wrapper_on_timeout(struct tcp_pr_conn *conn);
void tcp_pr_wrapper_before_send(struct tcp_pr_conn *conn);
u32 tcp_pr_wrapper_sndbuf_windows(struct tcp_pr_conn *conn, u32 windows);
void tcp_pr_wrapper_on_timer(struct tcp_pr_conn *conn);
void tcp_pr_wrapper_show(struct tcp_pr_row *row, bool is_awake);

/* Only in the freestanding build; see rust/kernel/entry/freestanding.rs. */
int tcp_pr_load(void);
void tcp_pr_unload(void);

#endif
