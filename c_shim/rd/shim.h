/* SPDX-License-Identifier: GPL-2.0 */
/* What tcp_rd.ko's Rust calls. */
#ifndef TCP_RD_SHIM_H
#define TCP_RD_SHIM_H

#include "../shim.h"

struct tcp_rd_net;
struct tcp_rd_receiver;

/* From the IP header on. */
struct tcp_rd_packet {
	u32 packet_bytes;
	u32 gso_bytes;
	/* Of the VLAN tags that lie in the frame, before the IP header. */
	u32 tag_bytes;
	u32 start_bytes;
	bool is_checksum_partial;
	/* Room for the longest IPv4 and TCP headers. */
	u8 start[120];
};

enum tcp_rd_counter {
	TCP_RD_DROPS_RECORDED,
	TCP_RD_NOTICES_WRITTEN,
	TCP_RD_NOTICES_PUT_OFF,
	TCP_RD_NOTICES_RECEIVED,
	TCP_RD_ACKS_MARKED_REORDERED,
	TCP_RD_ACKS_MARKED_DROPPED,
	TCP_RD_SEGMENTS_INSPECTED,
	TCP_RD_COUNTERS
};

/* packet.c */
bool tcp_rd_read(const struct sk_buff *skb, struct tcp_rd_packet *packet);
u32 tcp_rd_route_mtu(const struct sk_buff *skb);
bool tcp_rd_write(struct sk_buff *skb, const u8 *headers, u32 new_bytes,
		  u32 ip_bytes, u32 old_bytes);

/* tables.c */
void *tcp_rd_alloc(size_t size);
u32 tcp_rd_hash(const void *key, size_t size);
struct tcp_rd_receiver *tcp_rd_receiver_of(struct tcp_rd_net *rd);
void *tcp_rd_lock_flows(struct tcp_rd_receiver *receiver, size_t bucket);
void tcp_rd_unlock_flows(struct tcp_rd_receiver *receiver, size_t bucket);
void tcp_rd_count(struct tcp_rd_net *rd, enum tcp_rd_counter counter);
void tcp_rd_post(struct tcp_rd_net *rd, u8 slot, u64 word);
u64 tcp_rd_collect(const struct sock *sk, u8 slot);
u16 tcp_rd_local_port(const struct sock *sk);
u16 tcp_rd_remote_port(const struct sock *sk);

#endif
