// SPDX-License-Identifier: GPL-2.0
/*
 * bindgen sees the kernel's structures through libclang, not through the
 * compiler that built the kernel. Kbuild turns this file's assembly into Rust
 * assertions, so a field that the two place differently stops the build.
 */
#include "bindings.h"

#define LAYOUT(words, value) ({ asm volatile("\n.ascii \"->" words " %0\"" : : "i" (value)); })
#define SIZE(type) LAYOUT("size " #type, sizeof(struct type))
#define FIELD(type, name) LAYOUT("field " #type " " #name, offsetof(struct type, name))
/* Under kCFI this also leaves the hash of the hook's type, for scripts/build/check-kcfi. */
#define HOOK(type, name) ({					\
	typeof(*((struct type *)0)->name) hook_##name;		\
								\
	FIELD(type, name);					\
	asm volatile("" : : "r" (hook_##name));			\
})

static void __used layout(void)
{
	SIZE(tcp_sock);
	SIZE(ack_sample);
	SIZE(rate_sample);
	SIZE(tcp_pr_algorithm);
	SIZE(tcp_pr_conn);
	SIZE(tcp_pr_config);
	SIZE(tcp_pr_packet);
	SIZE(tcp_pr_private);
	SIZE(tcp_pr_row);
	SIZE(tcp_rd_packet);

	FIELD(tcp_sock, app_limited);
	FIELD(tcp_sock, delivered);
	FIELD(tcp_sock, delivered_ce);
	FIELD(tcp_sock, dsack_dups);
	FIELD(tcp_sock, first_tx_mstamp);
	FIELD(tcp_sock, lost);
	FIELD(tcp_sock, lost_out);
	FIELD(tcp_sock, mdev_max_us);
	FIELD(tcp_sock, mdev_us);
	FIELD(tcp_sock, mss_cache);
	FIELD(tcp_sock, packets_out);
	FIELD(tcp_sock, rack);
	FIELD(tcp_sock, rcv_nxt);
	FIELD(tcp_sock, rcv_rtt_est);
	FIELD(tcp_sock, rcv_rtt_last_tsecr);
	FIELD(tcp_sock, reord_seen);
	FIELD(tcp_sock, reordering);
	FIELD(tcp_sock, retrans_out);
	FIELD(tcp_sock, retrans_stamp);
	FIELD(tcp_sock, rttvar_us);
	FIELD(tcp_sock, sacked_out);
	FIELD(tcp_sock, snd_cwnd);
	FIELD(tcp_sock, snd_cwnd_clamp);
	FIELD(tcp_sock, snd_cwnd_cnt);
	FIELD(tcp_sock, snd_nxt);
	FIELD(tcp_sock, snd_ssthresh);
	FIELD(tcp_sock, snd_una);
	FIELD(tcp_sock, snd_wnd);
	FIELD(tcp_sock, srtt_us);
	FIELD(tcp_sock, tcp_mstamp);
	FIELD(tcp_sock, tcp_wstamp_ns);
	FIELD(tcp_sock, tlp_high_seq);
	FIELD(tcp_sock, total_retrans);
	FIELD(tcp_sock, undo_retrans);

	FIELD(inet_connection_sock, icsk_backoff);
	FIELD(inet_connection_sock, icsk_ca_priv);
	FIELD(inet_connection_sock, icsk_pending);
	FIELD(inet_connection_sock, icsk_retransmits);
	FIELD(inet_connection_sock, icsk_rto);

	LAYOUT("nested tcp_sock rack.mstamp", offsetof(struct tcp_sock, rack.mstamp));
	LAYOUT("nested tcp_sock rack.rtt_us", offsetof(struct tcp_sock, rack.rtt_us));
	LAYOUT("nested tcp_sock rcv_rtt_est.rtt_us", offsetof(struct tcp_sock, rcv_rtt_est.rtt_us));

	FIELD(ack_sample, pkts_acked);
	FIELD(ack_sample, rtt_us);

	FIELD(rate_sample, acked_sacked);
	FIELD(rate_sample, delivered);
	FIELD(rate_sample, interval_us);
	FIELD(rate_sample, is_app_limited);
	FIELD(rate_sample, is_retrans);
	FIELD(rate_sample, last_end_seq);
	FIELD(rate_sample, losses);
	FIELD(rate_sample, rtt_us);

	HOOK(tcp_congestion_ops, in_ack_event);
	HOOK(tcp_congestion_ops, init);
	HOOK(tcp_congestion_ops, pkts_acked);
	HOOK(tcp_congestion_ops, release);
	HOOK(tcp_congestion_ops, set_state);
	HOOK(tcp_congestion_ops, sndbuf_expand);
	HOOK(tcp_congestion_ops, ssthresh);
	HOOK(tcp_congestion_ops, undo_cwnd);

	HOOK(tcp_pr_algorithm, cong_control);
	HOOK(tcp_pr_algorithm, min_tso_segs);

	FIELD(tcp_pr_conn, row);
	FIELD(tcp_pr_conn, rust_state);
	FIELD(tcp_pr_conn, sk);

	FIELD(tcp_pr_private, seal);
	FIELD(tcp_pr_private, conn);

	FIELD(tcp_pr_row, state);
	FIELD(tcp_pr_row, deadline_us);
	FIELD(tcp_pr_row, peak_rtt_us);
	FIELD(tcp_pr_row, dupthresh);
}
