// SPDX-License-Identifier: GPL-2.0
/* Copies an skb's headers out, and puts longer ones in their place. */
#include "roles.h"

bool tcp_rd_read(const struct sk_buff *skb, struct tcp_rd_packet *packet)
{
	int link_bytes = skb_network_offset(skb);

	if (skb->protocol != htons(ETH_P_IP) && skb->protocol != htons(ETH_P_IPV6))
		return false;
	if (link_bytes < 0 || link_bytes > skb_headlen(skb))
		return false;

	packet->packet_bytes = skb->len - link_bytes;
	packet->gso_bytes = skb_shinfo(skb)->gso_size;
	packet->is_checksum_partial = skb->ip_summed == CHECKSUM_PARTIAL;
	packet->start_bytes = min_t(u32, packet->packet_bytes, sizeof(packet->start));
	return !skb_copy_bits(skb, link_bytes, packet->start, packet->start_bytes);
}

static bool has_plain_offloads(const struct sk_buff *skb, u32 transport_offset)
{
	/* The segments of a fraglist each keep headers of their own. */
	if (skb->encapsulation || skb_shinfo(skb)->gso_type & SKB_GSO_FRAGLIST)
		return false;
	return skb->ip_summed != CHECKSUM_PARTIAL ||
	       skb_checksum_start_offset(skb) == transport_offset;
}

/* The headers grow at the front, so that the payload stays where it is. */
bool tcp_rd_write(struct sk_buff *skb, const u8 *headers, u32 new_bytes,
		  u32 ip_bytes, u32 old_bytes)
{
	u32 link_bytes = skb_network_offset(skb);
	u32 growth = new_bytes - old_bytes;

	if (new_bytes < old_bytes || ip_bytes > old_bytes || skb_shared(skb) ||
	    !has_plain_offloads(skb, link_bytes + ip_bytes))
		return false;
	if (skb_ensure_writable(skb, link_bytes + old_bytes) || skb_cow_head(skb, growth))
		return false;

	__skb_push(skb, growth);
	memmove(skb->data, skb->data + growth, link_bytes);
	memcpy(skb->data + link_bytes, headers, new_bytes);

	if (skb_mac_header_was_set(skb))
		skb_reset_mac_header(skb);
	skb_set_network_header(skb, link_bytes);
	skb_set_transport_header(skb, link_bytes + ip_bytes);
	if (skb->ip_summed == CHECKSUM_PARTIAL)
		skb->csum_start = skb->transport_header;
	skb_forward_csum(skb);
	return true;
}
