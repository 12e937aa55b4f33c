// SPDX-License-Identifier: GPL-2.0
/* Copies an skb's headers out, and puts longer ones in their place. */
#include <linux/if_vlan.h>
#include <net/dst_metadata.h>

#include "roles.h"

/*
 * Returns the protocol after any VLAN tags, and sets where its header starts.
 * In a bridged frame, the skb's network header is at the tags instead.
 */
static __be16 find_network_header(const struct sk_buff *skb, int *offset)
{
	*offset = skb_network_offset(skb);
	if (!eth_type_vlan(skb->protocol))
		return skb->protocol;
	return __vlan_get_protocol(skb, skb->protocol, offset);
}

static bool is_tcp(const struct sk_buff *skb, __be16 protocol, int offset)
{
	const u8 *next;
	u8 copy;

	if (protocol == htons(ETH_P_IP))
		offset += offsetof(struct iphdr, protocol);
	else if (protocol == htons(ETH_P_IPV6))
		offset += offsetof(struct ipv6hdr, nexthdr);
	else
		return false;
	next = skb_header_pointer(skb, offset, sizeof(copy), &copy);
	return next && *next == IPPROTO_TCP;
}

/* Fills in all of @packet, or returns false and copies nothing unless it is TCP. */
bool tcp_rd_read(const struct sk_buff *skb, struct tcp_rd_packet *packet)
{
	int link_bytes;
	__be16 protocol = find_network_header(skb, &link_bytes);

	if (link_bytes < 0 || link_bytes > skb_headlen(skb) || !is_tcp(skb, protocol, link_bytes))
		return false;

	memset(packet, 0, sizeof(*packet));
	if (protocol != skb->protocol)
		packet->tag_bytes = link_bytes - ETH_HLEN;
	packet->packet_bytes = skb->len - link_bytes;
	packet->gso_bytes = skb_shinfo(skb)->gso_size;
	packet->is_checksum_partial = skb->ip_summed == CHECKSUM_PARTIAL;
	packet->start_bytes = min_t(u32, packet->packet_bytes, sizeof(packet->start));
	return !skb_copy_bits(skb, link_bytes, packet->start, packet->start_bytes);
}

/* Returns 0 if the packet has no route, as when it is bridged. */
u32 tcp_rd_route_mtu(const struct sk_buff *skb)
{
	return skb_valid_dst(skb) ? dst_mtu(skb_dst(skb)) : 0;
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
	int network_offset = skb_network_offset(skb);
	u32 growth = new_bytes - old_bytes;
	int link_bytes;

	find_network_header(skb, &link_bytes);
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
	skb_set_network_header(skb, network_offset);
	skb_set_transport_header(skb, link_bytes + ip_bytes);
	if (skb->ip_summed == CHECKSUM_PARTIAL)
		skb->csum_start = skb->transport_header;
	skb_forward_csum(skb);
	return true;
}
