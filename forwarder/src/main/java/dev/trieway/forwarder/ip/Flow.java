package dev.trieway.forwarder.ip;

import dev.trieway.fib.Address;

/** The fields of an unfragmented packet that choose its path. Only TCP, UDP and SCTP have ports. */
public record Flow(
    Address source,
    Address destination,
    int dscp,
    int protocol,
    int sourcePort,
    int destinationPort) {

  /** What {@link #mix} multiplies by. */
  public static final long MULTIPLIER = 0x9E3779B97F4A7C15L;

  /** {@return whether the hash covers the ports of this IP protocol} */
  public static boolean hasPorts(int protocol) {
    return protocol == 6 || protocol == 17 || protocol == 132;
  }

  /**
   * {@return the hash of a packet's flow} Addresses are laid out as in {@link Address}.
   *
   * @param detail both ports; without them the IPv6 flow label, or zero
   */
  public static long hash(
      long sourceHigh, long sourceLow, long high, long low, int protocol, int detail) {
    long addresses = mix(mix(sourceHigh ^ mix(sourceLow)) + high) ^ low;
    return mix(mix(addresses) + ((long) detail << 8 | protocol));
  }

  public long hash() {
    int ports = hasPorts(protocol) ? sourcePort << 16 | destinationPort : 0;
    return hash(
        source.high(), source.low(), destination.high(), destination.low(), protocol, ports);
  }

  /** A bijection in which every input bit reaches the high and the low output bits. */
  public static long mix(long bits) {
    long once = (bits ^ bits >>> 32) * MULTIPLIER;
    return once ^ once >>> 29;
  }
}
