// What xdp_peers.c shares with the programs of xdp_peers.bpf.c.

struct shared {
  __u64 own_mac, router_mac; // as they lie in a frame
  __u64 frames, wrong;
  __u64 home; // the frames that were not sent back
  __u32 interfaces; // the sum of their indexes
  __u32 on, routed;
  __u32 flows, is_client;  // With flows, a host answers IPv4 datagrams, and the client varies their ports.
};
