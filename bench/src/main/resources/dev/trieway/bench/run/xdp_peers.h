// What xdp_peers.c shares with the programs of xdp_peers.bpf.c.

#define FIRST_GATEWAY 10 // the last byte of next hop 0's address

struct shared {
  __u64 own_mac, router_mac; // as they lie in a frame
  __u64 frames, wrong, sum;
  __u64 home; // the frames that were not sent back
  __u32 interfaces; // the sum of their indexes
  __u32 on, routed, ipv6;
  __u32 flows, is_client;  // With flows, a host answers IPv4 datagrams, and the client varies their ports.
};

struct address {
  __u32 words[4];
};

// What `feed` keeps in the last bytes of its frame.
#define FEED_STATE(ipv6) ((ipv6) ? 62 : 52)
struct feed_state {
  __u32 next_key, sum;
};

struct prefix {
  __u32 length;
  struct address address;
};
