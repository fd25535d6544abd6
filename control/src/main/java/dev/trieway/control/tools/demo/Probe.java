package dev.trieway.control.tools.demo;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.nio.ByteBuffer;

/** One of the demo's packets: UDP, whose last four bytes are its number. */
record Probe(int number, Address destination) {
  static final int FIRST_TTL = 64;

  private static final byte[] IPV4_SOURCE = Address.parse("198.18.0.1").toBytes();
  private static final byte[] IPV6_SOURCE = Address.parse("2001:2::1").toBytes();
  private static final int UDP = 17;
  private static final int UDP_BYTES = 12;
  private static final short DISCARD_PORT = 9;

  /** {@return the number in a packet, or -1 if it is too short for one} */
  static int numberOf(ByteBuffer packet) {
    return packet.limit() < 4 ? -1 : packet.getInt(packet.limit() - 4);
  }

  /** {@return the packet as it should look with this TTL} */
  ByteBuffer packet(int ttl) {
    ByteBuffer packet = ByteBuffer.allocate(40 + UDP_BYTES);
    int addressesAt;
    if (destination.family() == Family.IPV4) {
      packet.putInt(0x4500_0000 | (20 + UDP_BYTES)).putInt(0).putInt(ttl << 24 | UDP << 16);
      addressesAt = packet.position();
      packet.put(IPV4_SOURCE).put(destination.toBytes());
      packet.putShort(10, checksum(packet, 0, 0));
    } else {
      packet.putInt(0x6000_0000).putInt(UDP_BYTES << 16 | UDP << 8 | ttl);
      addressesAt = packet.position();
      packet.put(IPV6_SOURCE).put(destination.toBytes());
    }
    packet.putShort((short) (number | 0x8000)).putShort(DISCARD_PORT);
    packet.putInt(UDP_BYTES << 16).putInt(number);
    short sum = checksum(packet, addressesAt, UDP + UDP_BYTES);
    return packet.putShort(packet.position() - 6, sum == 0 ? -1 : sum).flip();
  }

  /** {@return RFC 1071's checksum of a number and the bytes from an offset up to the position} */
  private static short checksum(ByteBuffer packet, int from, int start) {
    int sum = start;
    for (int at = from; at < packet.position(); at += 2) {
      sum += packet.getChar(at);
      sum = (sum & 0xffff) + (sum >>> 16);
    }
    return (short) ~sum;
  }
}
