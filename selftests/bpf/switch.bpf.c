// SPDX-License-Identifier: GPL-2.0
/* An algorithm that hands its socket to another, and then writes icsk_ca_priv. */
#include <linux/bpf.h>
#include <linux/in.h>
#include <linux/tcp.h>
#include <bpf/bpf_helpers.h>

#include "switch.h"

#define PRIVATE_WORDS 13
/* As a pointer it faults. */
#define GARBAGE 0xa5a5a5a5a5a5a5a5

/* libbpf finds these fields in the running kernel by their names. */
#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)
struct inet_connection_sock {
	__u64 icsk_ca_priv[PRIVATE_WORDS];
};

struct tcp_sock {
	struct inet_connection_sock inet_conn;
	__u32 snd_cwnd;
	__u64 bytes_acked;
};

#pragma clang attribute pop

struct tcp_congestion_ops {
	void (*init)(__u64 *arguments);
	void (*cong_avoid)(__u64 *arguments);
	void (*pkts_acked)(__u64 *arguments);
	__u32 (*ssthresh)(__u64 *arguments);
	__u32 (*undo_cwnd)(__u64 *arguments);
	char name[16];
};

struct plan plan SEC(".data");

static void hand_over(struct tcp_sock *tp)
{
	if (bpf_setsockopt(tp, IPPROTO_TCP, TCP_CONGESTION, plan.algorithm, sizeof(plan.algorithm)))
		return;

#pragma unroll
	for (int word = 0; word < PRIVATE_WORDS; word++)
		if (plan.words & 1 << word)
			tp->inet_conn.icsk_ca_priv[word] = GARBAGE;
}

SEC("struct_ops")
void switch_init(__u64 *arguments)
{
	if (!plan.after_bytes)
		hand_over((struct tcp_sock *)arguments[0]);
}

SEC("struct_ops")
void switch_pkts_acked(__u64 *arguments)
{
	struct tcp_sock *tp = (struct tcp_sock *)arguments[0];

	if (plan.after_bytes && tp->bytes_acked >= plan.after_bytes)
		hand_over(tp);
}

SEC("struct_ops")
void switch_cong_avoid(__u64 *arguments)
{
}

SEC("struct_ops")
__u32 switch_ssthresh(__u64 *arguments)
{
	return ((struct tcp_sock *)arguments[0])->snd_cwnd;
}

SEC("struct_ops")
__u32 switch_undo_cwnd(__u64 *arguments)
{
	return ((struct tcp_sock *)arguments[0])->snd_cwnd;
}

SEC(".struct_ops")
struct tcp_congestion_ops switch_ops = {
	.init = switch_init,
	.cong_avoid = switch_cong_avoid,
	.pkts_acked = switch_pkts_acked,
	.ssthresh = switch_ssthresh,
	.undo_cwnd = switch_undo_cwnd,
	.name = "bpf_switch",
};

char program_license[] SEC("license") = "GPL";
