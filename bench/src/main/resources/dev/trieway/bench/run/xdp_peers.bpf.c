// The XDP programs that the kernel path is measured with and against. xdp_peers.c loads them.
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/udp.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "xdp_peers.h"

#define AF_INET 2
#define AF_INET6 10

char LICENSE[] SEC("license") = "GPL"; // bpf_fib_lookup asks for it

struct shared shared;

#define SWAP(a, b) do { typeof(a) kept = a; a = b; b = kept; } while (0)

struct frame {
  struct ethhdr link;
  union {
    struct iphdr v4;
    struct ipv6hdr v6;
  };
} __attribute__((packed));

static __always_inline struct frame *frame_of(struct xdp_md *context) {
  struct frame *frame = (void *)(long)context->data;
  return (void *)(frame + 1) > (void *)(long)context->data_end ? 0 : frame;
}

static __always_inline int is_ipv4(struct frame *frame) { return frame->link.h_proto == bpf_htons(ETH_P_IP); }

static __always_inline int is_test_traffic(struct frame *frame) {
  return is_ipv4(frame) ? frame->v4.protocol == 17
                        : frame->link.h_proto == bpf_htons(ETH_P_IPV6) && frame->v6.nexthdr == 17;
}

static __always_inline void change_ttl(struct iphdr *ip, int by) {
  __u32 sum = ip->check + (by < 0 ? bpf_htons(0x0100) : bpf_htons(0xfeff));
  ip->check = sum + (sum >> 16);
  ip->ttl += by;
}

// Makes a datagram the answer to itself. A client then moves it on to the next of its flows.
static __always_inline void answer(struct frame *frame, void *end) {
  struct udphdr *udp = (void *)(&frame->v4 + 1);
  if ((void *)(udp + 1) > end) return;
  SWAP(udp->source, udp->dest);
  if (!shared.is_client) return;
  __u32 flow = shared.frames % shared.flows;
  __u32 sum = (__u16)~udp->check + (__u16)~udp->source + (__u16)~udp->dest;
  udp->source = bpf_htons(10000 + flow % 50000);
  udp->dest = bpf_htons(9 + flow / 50000);
  sum += udp->source + udp->dest;
  sum = (sum & 0xffff) + (sum >> 16);
  udp->check = (__u16)~(sum + (sum >> 16)) ?: 0xffff;
}

// A test host: checks each frame, and sends it back where it came from for as long as it is told to.
SEC("xdp") int bounce(struct xdp_md *context) {
  struct frame *frame = frame_of(context);
  if (!frame || !is_test_traffic(frame)) return XDP_PASS;
  int ttl = is_ipv4(frame) ? frame->v4.ttl : frame->v6.hop_limit;
  __u64 destination = *(__u64 *)frame << 16 >> 16;
  shared.frames++;
  shared.wrong += shared.routed ? ttl != 63 || destination != shared.own_mac : ttl != 64;
  if (!shared.on) {
    shared.home++;
    return XDP_DROP;
  }

  __builtin_memcpy(frame->link.h_dest, &shared.router_mac, ETH_ALEN);
  __builtin_memcpy(frame->link.h_source, &shared.own_mac, ETH_ALEN);
  if (is_ipv4(frame)) {
    SWAP(frame->v4.saddr, frame->v4.daddr);
    if (ttl == 63) change_ttl(&frame->v4, 1);
  } else {
    SWAP(frame->v6.saddr, frame->v6.daddr);
    frame->v6.hop_limit = 64;
  }
  if (shared.flows && is_ipv4(frame)) answer(frame, (void *)(long)context->data_end);
  return XDP_TX;
}

// Routes nothing: what comes by one interface leaves by the other.
SEC("xdp") int redirect(struct xdp_md *context) {
  struct frame *frame = frame_of(context);
  if (!frame || !is_test_traffic(frame)) return XDP_PASS;
  return bpf_redirect(shared.interfaces - context->ingress_ifindex, 0);
}

// Routes by Linux's tables.
SEC("xdp") int route(struct xdp_md *context) {
  struct frame *frame = frame_of(context);
  if (!frame || !is_test_traffic(frame)) return XDP_PASS;
  struct bpf_fib_lookup query = {.ifindex = context->ingress_ifindex};
  if (is_ipv4(frame)) {
    if (frame->v4.ttl <= 1) return XDP_PASS;
    query.family = AF_INET;
    query.tos = frame->v4.tos;
    query.tot_len = bpf_ntohs(frame->v4.tot_len);
    query.ipv4_src = frame->v4.saddr;
    query.ipv4_dst = frame->v4.daddr;
  } else {
    if (frame->v6.hop_limit <= 1) return XDP_PASS;
    query.family = AF_INET6;
    query.tot_len = sizeof frame->v6 + bpf_ntohs(frame->v6.payload_len);
    __builtin_memcpy(query.ipv6_src, &frame->v6.saddr, 16);
    __builtin_memcpy(query.ipv6_dst, &frame->v6.daddr, 16);
  }
  if (bpf_fib_lookup(context, &query, sizeof query, 0) != BPF_FIB_LKUP_RET_SUCCESS) return XDP_PASS;
  if (is_ipv4(frame)) change_ttl(&frame->v4, -1);
  else frame->v6.hop_limit--;
  __builtin_memcpy(frame->link.h_dest, query.dmac, ETH_ALEN);
  __builtin_memcpy(frame->link.h_source, query.smac, ETH_ALEN);
  return bpf_redirect(query.ifindex, 0);
}
