/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What Rust cannot reach by itself: inline helpers, macros and bitfields.
 * Nothing behind this file takes a decision.
 *
 * A function that takes a socket or a connection needs the socket's lock.
 */
#ifndef TCP_PR_SHIM_H
#define TCP_PR_SHIM_H

#include <linux/hrtimer.h>
#include <linux/inet_diag.h>
#include <net/tcp.h>

/* What the module keeps for one socket. */
struct tcp_pr_conn {
	struct sock *sk;
	/* The skbs in flight that RACK may not see, oldest first. */
	struct list_head held;
	/* Held skbs that a timeout marked lost, should the kernel undo that. */
	struct list_head parked;
	struct hrtimer timer;
	/* Only the timer touches it. */
	u32 retry_ns;
	void (*on_timer)(struct sock *sk);
	u64 rust_state[];
};

/* icsk_ca_priv. Only @owner and @conn need the socket's lock. */
struct tcp_pr_private {
	/* Tells our data from a listener's copy or another algorithm's. */
	struct sock *owner;
	struct tcp_pr_conn *conn;
	u32 deadline_us;
	u32 peak_rtt_us;
	u32 dupthresh;
	u32 state;
	struct tcp_bbr_info bbr;
};

typedef void (*tcp_pr_cong_control_t)(struct sock *sk, u32 ack, int flag,
				      const struct rate_sample *rs);

struct tcp_pr_algorithm {
	struct tcp_congestion_ops ops;
	/* Apart from @ops, where its arguments depend on the kernel. */
	tcp_pr_cong_control_t cong_control;
};

struct tcp_pr_packet {
	u64 sent_us;
	u32 cwnd_when_sent;
	u32 end_seq;
	u32 segments;
	bool is_retransmission;
	bool is_in_flight;
};

struct tcp_pr_defaults {
	u32 initial_cwnd;
	u32 slow_start_pacing_percent;
	u32 avoidance_pacing_percent;
	bool validate_cwnd;
};

enum tcp_pr_flag {
	TCP_PR_SACK = 1,
	TCP_PR_CWND_LIMITED = 2,
	/* The handshake is over and the socket is not closed. */
	TCP_PR_TRANSFERRING = 4,
	TCP_PR_REDUCING = 8,
};

enum tcp_pr_stage_flag {
	/* In SYN_SENT or under TCP_REPAIR, with its options still to come. */
	TCP_PR_UNSETTLED = 1,
	/* TCP has called init, and so will call release. */
	TCP_PR_INITIALIZED = 2,
};

enum tcp_pr_counter {
	TCP_PR_LOSSES_DECLARED,
	TCP_PR_NEEDLESS_RETRANSMISSIONS,
	TCP_PR_REORDERED_WAITED_OUT,
	TCP_PR_EXTREME_LOSS_BACKOFFS,
	TCP_PR_COUNTERS
};

enum {
	TCP_PR_HZ = HZ,
	TCP_PR_MAX_STAMPED_CWND = TCPCB_DELIVERED_CE_MASK,
	TCP_PR_TIME_RETRANS = ICSK_TIME_RETRANS,
	TCP_PR_TIME_LOSS_PROBE = ICSK_TIME_LOSS_PROBE,
};

/* tcp_pr.c or tcp_rd.c: what must exist before the algorithms, and outlast them */
int tcp_pr_start_services(void);
void tcp_pr_stop_services(void);
/* Offers what a user could take hold of. The load cannot fail any more. */
void tcp_pr_publish_services(void);
/* A socket starts to use one of the module's algorithms. Any context. */
void tcp_pr_serve_socket(const struct sock *sk);

/* module.c */
void tcp_pr_log_panic(const char *file, int file_length, u32 line);

/* registration.c */
int tcp_pr_register(struct tcp_pr_algorithm *algorithm, const char *name);
void tcp_pr_unregister(struct tcp_pr_algorithm *algorithm);
size_t tcp_pr_get_bbr_info(struct sock *sk, u32 ext, int *attr,
			   union tcp_cc_info *info);

/* conn.c */
struct tcp_pr_conn *tcp_pr_attach(struct sock *sk, size_t rust_state_size,
				  void (*on_timer)(struct sock *sk));
void tcp_pr_detach(struct tcp_pr_conn *conn);
void tcp_pr_start_timer(struct tcp_pr_conn *conn, u64 at_us);
void *tcp_pr_zalloc(size_t size);
void tcp_pr_free(void *memory);

/* sent.c */
void tcp_pr_hold_sent(struct tcp_pr_conn *conn);
void tcp_pr_return_sent(struct tcp_pr_conn *conn);
struct sk_buff *tcp_pr_oldest_held(struct tcp_pr_conn *conn);
u64 tcp_pr_oldest_held_us(struct tcp_pr_conn *conn);
struct sk_buff *tcp_pr_first_unacked(struct sock *sk);
void tcp_pr_describe(const struct sk_buff *skb, struct tcp_pr_packet *packet);
void tcp_pr_show_to_rack(struct sock *sk, struct sk_buff *skb);
void tcp_pr_unmark_first_unacked(struct sock *sk);
void tcp_pr_forget_first_retransmission(struct sock *sk);

/* timers.c */
void tcp_pr_run_rack(struct sock *sk, u32 backdating_us);
bool tcp_pr_can_probe(const struct sock *sk);
void tcp_pr_run_probe(struct sock *sk);
void tcp_pr_reset_rto(struct sock *sk);
u32 tcp_pr_rto_remaining(const struct sock *sk);
void tcp_pr_start_rto(struct sock *sk, u32 delay_jiffies);
u32 tcp_pr_patience_ms(const struct sock *sk);
void tcp_pr_count_patience_from(struct sock *sk, u64 since_us);

/* socket.c */
u64 tcp_pr_clock_us(void);
u32 tcp_pr_flags(const struct sock *sk);
u32 tcp_pr_stage(const struct sock *sk);
u32 tcp_pr_highest_acked_seq(struct sock *sk);
u32 tcp_pr_idle_us(const struct sock *sk);
u32 tcp_pr_min_tso_segs(const struct sock *sk);
void tcp_pr_get_defaults(struct sock *sk, struct tcp_pr_defaults *defaults);
void tcp_pr_set_pacing_rate(struct sock *sk, u64 bytes_per_second);
bool tcp_pr_switch_pacing(struct sock *sk, bool on);
u16 tcp_pr_limit_bursts(struct sock *sk, u16 segments);
void tcp_pr_stop_frto(struct sock *sk);
bool tcp_pr_is_mtu_probe_first(const struct sock *sk);
void tcp_pr_fail_mtu_probe(struct sock *sk);

/* proc.c */
int tcp_pr_proc_init(void);
void tcp_pr_proc_exit(void);
void tcp_pr_count(struct sock *sk, enum tcp_pr_counter counter, u32 amount);

#endif
