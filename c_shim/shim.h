/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What Rust cannot reach by itself: inline helpers, macros and bitfields.
 * rust/connection says what is written, and when.
 *
 * A function that takes a socket or a connection needs the socket's lock.
 */
#ifndef TCP_PR_SHIM_H
#define TCP_PR_SHIM_H

#include <linux/hrtimer.h>
#include <linux/llist.h>
#include <linux/rhashtable-types.h>
#include <net/tcp.h>

enum tcp_pr_counter {
	TCP_PR_LOSSES_DECLARED,
	TCP_PR_SPURIOUS_RETRANSMISSIONS,
	TCP_PR_REORDERED_WAITED_OUT,
	TCP_PR_EXTREME_LOSS_BACKOFFS,
	TCP_PR_COUNTERS
};

/* What /proc shows of a connection. It is read without the socket's lock. */
struct tcp_pr_row {
	u32 state;
	u32 deadline_us;
	u32 peak_rtt_us;
	u32 dupthresh;
	u32 counts[TCP_PR_COUNTERS];
};

/* What the module keeps for one socket. */
struct tcp_pr_conn {
	struct sock *sk;
	/* Only under a wrapped algorithm, which has icsk_ca_priv to itself. */
	struct rhash_head by_socket;
	struct tcp_pr_row own_row;
	/* Points at own_row, or at the row in icsk_ca_priv. */
	struct tcp_pr_row *row;
	/* The skbs in flight that RACK may not see, oldest first. */
	struct list_head hidden;
	/* Hidden skbs that a timeout marked lost, should the kernel undo that. */
	struct list_head parked;
	/* Whether the skbs on those lists carry the window that they were sent with. */
	bool has_stamped;
	struct hrtimer timer;
	/* NULL once the socket has let go. */
	void (*on_timer)(struct sock *sk);
	struct llist_node retired;
	struct rcu_head rcu;
	u64 rust_state[];
};

/* icsk_ca_priv, under one of the module's own algorithms. */
struct tcp_pr_private {
	/* Tells our data from a listener's copy or another algorithm's. */
	unsigned long seal;
	/* Dereference this only with the socket locked. The other fields need no lock. */
	struct tcp_pr_conn *conn;
	struct tcp_pr_row row;
};

/* The seal is the socket's address XOR this random key, so no leftover bytes match it. */
extern unsigned long tcp_pr_seal_key;

static inline bool tcp_pr_is_attached(const struct sock *sk)
{
	const struct tcp_pr_private *priv = inet_csk_ca(sk);

	return READ_ONCE(priv->seal) == ((unsigned long)sk ^ tcp_pr_seal_key);
}

/* It holds no reference to its namespace, which may be gone already. */
static inline bool tcp_pr_is_closed_by_kernel(const struct sock *sk)
{
	return !sk->sk_net_refcnt && sock_flag(sk, SOCK_DEAD);
}

typedef void (*tcp_pr_cong_control_t)(struct sock *sk, u32 ack, int flag,
				      const struct rate_sample *rs);

struct tcp_pr_algorithm {
	struct tcp_congestion_ops ops;
	/* Apart from @ops, where their form depends on the kernel. */
	tcp_pr_cong_control_t cong_control;
	u32 (*min_tso_segs)(struct sock *sk);
};

struct tcp_pr_packet {
	u64 sent_us;
	u32 cwnd_when_sent;
	u32 end_seq;
	u32 segments;
	bool is_retransmission;
};

struct tcp_pr_config {
	u32 initial_cwnd;
	u32 slow_start_pacing_percent;
	u32 avoidance_pacing_percent;
	u32 rto_max_jiffies;
	u32 user_timeout_ms;
	u8 retries2;
	bool validate_cwnd;
	bool has_max_pacing_rate;
};

enum tcp_pr_flag {
	TCP_PR_SACK = 1,
	TCP_PR_CWND_LIMITED = 2,
	/* The handshake is over and the socket is not closed. */
	TCP_PR_TRANSFERRING = 4,
	TCP_PR_REDUCING = 8,
	TCP_PR_RACK = 16,
};

enum tcp_pr_stage_flag {
	/* In SYN_SENT or under TCP_REPAIR, with its options still to come. */
	TCP_PR_UNSETTLED = 1,
	/* TCP has called init, and so will call release. */
	TCP_PR_INITIALIZED = 2,
	/* A BPF program is further up the stack. */
	TCP_PR_UNDER_BPF = 4,
};

enum {
	TCP_PR_HZ = HZ,
	TCP_PR_MAX_STAMPED_CWND = (1 << 20) - 1,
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
/* Fills @row if a wrapped algorithm runs the socket. Needs no lock. */
bool tcp_pr_get_wrapped_row(const struct sock *sk, struct tcp_pr_row *row);

/* module.c */
void tcp_pr_log_panic(const char *file, int file_length, u32 line);

/* registration.c */
int tcp_pr_register(struct tcp_pr_algorithm *algorithm, const char *name);
void tcp_pr_unregister(struct tcp_pr_algorithm *algorithm);

/* conn.c */
void tcp_pr_conns_init(void);
void tcp_pr_conns_exit(void);
struct tcp_pr_conn *tcp_pr_new_conn(struct sock *sk, size_t rust_state_size,
				    void (*on_timer)(struct sock *sk));
void tcp_pr_free_conn(struct tcp_pr_conn *conn);
struct tcp_pr_conn *tcp_pr_attach(struct sock *sk, size_t rust_state_size,
				  void (*on_timer)(struct sock *sk));
void tcp_pr_detach(struct tcp_pr_conn *conn);
void tcp_pr_start_timer(struct tcp_pr_conn *conn, u64 at_us);
void *tcp_pr_zalloc(size_t size);
void tcp_pr_free(void *memory);

/* sent.c */
void tcp_pr_hide_sent(struct tcp_pr_conn *conn, u32 cwnd);
void tcp_pr_unhide_sent(struct tcp_pr_conn *conn);
bool tcp_pr_get_packet(struct tcp_pr_conn *conn, bool first_unacked,
		       struct tcp_pr_packet *packet);
void tcp_pr_show_to_rack(struct tcp_pr_conn *conn, bool first_unacked);
u64 tcp_pr_head_sent_us(const struct sock *sk);
u32 tcp_pr_unsent_bytes(const struct sock *sk);
bool tcp_pr_is_last_in_flight(const struct sock *sk);
void tcp_pr_unmark_first_unacked(struct sock *sk);
void tcp_pr_forget_first_retransmission(struct sock *sk);
void tcp_pr_resend_unmarked(struct tcp_pr_conn *conn, u32 backdating_us);

/* timers.c */
void tcp_pr_defer(struct sock *sk, enum tsq_enum work);
void tcp_pr_run_rack(struct sock *sk);
void tcp_pr_run_rack_backdated(struct sock *sk, u32 backdating_us);
void tcp_pr_run_probe(struct sock *sk);
void tcp_pr_run_transmit(struct sock *sk);
void tcp_pr_recompute_rto(struct sock *sk);
u32 tcp_pr_timer_remaining(const struct sock *sk);
void tcp_pr_start_rto(struct sock *sk, u32 delay_jiffies);

/* socket.c */
u64 tcp_pr_clock_us(void);
u32 tcp_pr_flags(const struct sock *sk);
u32 tcp_pr_stage(const struct sock *sk);
u8 tcp_pr_ca_state(const struct sock *sk);
u32 tcp_pr_min_rtt_us(const struct sock *sk);
bool tcp_pr_is_buffer_limited(const struct sock *sk);
u32 tcp_pr_fack(struct sock *sk);
u32 tcp_pr_idle_jiffies(const struct sock *sk);
u32 tcp_pr_min_tso_segs(const struct sock *sk);
u32 tcp_pr_timestamp_tick_us(const struct sock *sk);
u32 tcp_pr_echo(const struct sock *sk);
void tcp_pr_get_config(struct sock *sk, struct tcp_pr_config *config);
u64 tcp_pr_pacing_rate(const struct sock *sk);
void tcp_pr_set_pacing_rate(struct sock *sk, u64 bytes_per_second);
bool tcp_pr_switch_pacing(struct sock *sk, bool on);
u16 tcp_pr_swap_gso_max_segs(struct sock *sk, u16 segments);
void tcp_pr_forget_probe(struct sock *sk);
void tcp_pr_forbid_undo(struct sock *sk);
bool tcp_pr_is_mtu_probe_first(const struct sock *sk);
void tcp_pr_fail_mtu_probe(struct sock *sk);

/* twins.c, only in tcp_pr.ko like the next two */
void tcp_pr_twins_init(void);
void tcp_pr_twins_exit(void);

/* wrap.c */
int tcp_pr_wrap_init(void);
void tcp_pr_wrap_exit(void);
bool tcp_pr_is_rate_based(const struct sock *sk);
void tcp_pr_restart_inner(struct sock *sk);

/* destinations.c */
int tcp_pr_destinations_init(void);
void tcp_pr_destinations_exit(void);
void tcp_pr_remember(const struct sock *sk, u32 lateness_us, bool sends_dsacks);
u32 tcp_pr_recall(const struct sock *sk, bool *sends_dsacks);

/* proc.c */
int tcp_pr_proc_init(void);
void tcp_pr_proc_exit(void);
void tcp_pr_count(struct tcp_pr_conn *conn, enum tcp_pr_counter counter, u32 amount);

#endif
