package dev.trieway.forwarder;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.ip.MacAddress;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** Builds and reads packets in arrays. It shares no code with the loop. */
public final class Packets {
  public static final int ICMP = 1;
  public static final int TCP = 6;
  public static final int UDP = 17;
  public static final int ICMPV6 = 58;

  private Packets() {}

  /** An IP packet under construction. The addresses choose its family. */
  public static final class Ip {
    private final byte[] source;
    private final byte[] destination;
    private int ttl = 64;
    private int tos;
    private int fragment;
    private int protocol;
    private int checksumAt = -1;
    private byte[] body = {};
    private byte[] options = {};
    private int firstExtension;

    private Ip(String source, String destination) {
      this.source = Address.parse(source).toBytes();
      this.destination = Address.parse(destination).toBytes();
      udp(1000, 2000, 18);
    }

    public Ip ttl(int value) {
      ttl = value;
      return this;
    }

    public Ip dscp(int value) {
      tos = value << 2;
      return this;
    }

    /** Sets IPv4's flags and fragment offset. */
    public Ip fragment(int field) {
      fragment = field;
      return this;
    }

    public Ip dontFragment() {
      return fragment(0x4000);
    }

    /** Sets IPv4 options, a multiple of four bytes. */
    public Ip options(int... values) {
      options = bytes(values);
      return this;
    }

    /** Sets IPv6 extension headers, the last of which must name the protocol. */
    public Ip extensions(int first, int... values) {
      firstExtension = first;
      return options(values);
    }

    public Ip udp(int sourcePort, int destinationPort, int payloadBytes) {
      return udp(sourcePort, destinationPort, pattern(payloadBytes));
    }

    public Ip udp(int sourcePort, int destinationPort, byte[] payload) {
      ByteBuffer udp = ByteBuffer.allocate(8 + payload.length);
      udp.putInt(sourcePort << 16 | destinationPort).putInt(udp.capacity() << 16).put(payload);
      return body(UDP, udp.array(), 6);
    }

    public Ip tcp(int sequence, int flags, byte[] payload) {
      ByteBuffer tcp = ByteBuffer.allocate(20 + payload.length);
      tcp.putInt(1000 << 16 | 2000).putInt(sequence).putInt(7).putInt(0x5000FFFF | flags << 16);
      return body(TCP, tcp.putInt(0).put(payload).array(), 16);
    }

    /** A SYN with these options, a multiple of four bytes. */
    public Ip syn(int... tcpOptions) {
      tcp(1, 0x02, bytes(tcpOptions));
      body[12] = (byte) ((5 + tcpOptions.length / 4) << 4);
      return this;
    }

    public Ip icmp(int type, int payloadBytes) {
      byte[] icmp = concat(bytes(type, 0, 0, 0, 0, 7, 0, 9), pattern(payloadBytes));
      return body(source.length == 4 ? ICMP : ICMPV6, icmp, 2);
    }

    public Ip body(int number, byte[] bytes, int checksumOffset) {
      protocol = number;
      body = bytes;
      checksumAt = checksumOffset;
      return this;
    }

    public byte[] build() {
      int pseudoHeader = protocol == ICMP ? 0 : pseudoHeader();
      int checksum = ~sum(pseudoHeader, body) & 0xFFFF;
      return withChecksum(checksum == 0 ? 0xFFFF : checksum);
    }

    /** The packet as a host leaves it for an offload: with the pseudo-header's sum alone. */
    public byte[] buildUnfinished() {
      return withChecksum(pseudoHeader());
    }

    private int pseudoHeader() {
      return sum(protocol + body.length, concat(source, destination));
    }

    private byte[] withChecksum(int checksum) {
      ByteBuffer transport = ByteBuffer.wrap(body.clone());
      if (checksumAt >= 0) {
        transport.putShort(checksumAt, (short) checksum);
      }
      int rest = options.length + body.length;
      ByteBuffer ip = ByteBuffer.allocate((source.length == 4 ? 20 : 40) + rest);
      if (source.length == 4) {
        ip.putInt((0x45 + options.length / 4) << 24 | tos << 16 | ip.capacity());
        ip.putInt(0x1234 << 16 | fragment).putInt(ttl << 24 | protocol << 16);
      } else {
        int next = options.length > 0 ? firstExtension : protocol;
        ip.putInt(6 << 28 | tos << 20).putInt(rest << 16 | next << 8 | ttl);
      }
      return sealed(ip.put(source).put(destination).put(options).put(transport).array());
    }
  }

  /** A small UDP packet with a TTL of 64, until told otherwise. */
  public static Ip ip(String source, String destination) {
    return new Ip(source, destination);
  }

  public static boolean isIpv6(byte[] packet) {
    return (packet[0] & 0xF0) == 0x60;
  }

  public static int headerLength(byte[] packet) {
    return isIpv6(packet) ? 40 : (packet[0] & 0xF) * 4;
  }

  /** A copy with the right IPv4 header checksum. */
  public static byte[] sealed(byte[] packet) {
    byte[] copy = packet.clone();
    if (!isIpv6(copy)) {
      ByteBuffer.wrap(copy).putShort(10, (short) 0);
      int header = Math.min(copy.length, Math.max(20, headerLength(copy)));
      ByteBuffer.wrap(copy).putShort(10, (short) ~sum(0, Arrays.copyOf(copy, header)));
    }
    return copy;
  }

  /** A copy with one byte changed, and the header checksum mended. */
  public static byte[] with(byte[] packet, int offset, int value) {
    byte[] copy = packet.clone();
    copy[offset] = (byte) value;
    return sealed(copy);
  }

  /** What a router makes of the packet. */
  public static byte[] oneHopLater(byte[] packet) {
    int ttl = isIpv6(packet) ? 7 : 8;
    return with(packet, ttl, packet[ttl] - 1);
  }

  public static byte[] ethernet(MacAddress to, MacAddress from, byte[] packet) {
    byte[] type = isIpv6(packet) ? bytes(0x86, 0xDD) : bytes(0x08, 0x00);
    return concat(to.toBytes(), from.toBytes(), type, packet);
  }

  /** The frame with an outer 802.1Q tag. */
  public static byte[] tagged(int vlan, byte[] frame) {
    return concat(Arrays.copyOf(frame, 12), bytes(0x81, 0, vlan >> 8, vlan), from(frame, 12));
  }

  public static Address source(byte[] packet) {
    return Address.of(isIpv6(packet) ? slice(packet, 8, 16) : slice(packet, 12, 4));
  }

  public static Address destination(byte[] packet) {
    return Address.of(isIpv6(packet) ? slice(packet, 24, 16) : slice(packet, 16, 4));
  }

  public static int u16(byte[] bytes, int offset) {
    return ByteBuffer.wrap(bytes).getChar(offset);
  }

  /** The one's complement sum of a start value and big-endian words. */
  public static int sum(int start, byte[] bytes) {
    long sum = start;
    for (int i = 0; i < bytes.length; i++) {
      sum += (bytes[i] & 0xFF) << (i % 2 == 0 ? 8 : 0);
    }
    return sum == 0 ? 0 : (int) ((sum - 1) % 0xFFFF) + 1;
  }

  public static byte[] pattern(int length) {
    byte[] bytes = new byte[length];
    for (int i = 0; i < length; i++) {
      bytes[i] = (byte) (i * 7 + i / 251);
    }
    return bytes;
  }

  public static byte[] bytes(int... values) {
    byte[] bytes = new byte[values.length];
    for (int i = 0; i < bytes.length; i++) {
      bytes[i] = (byte) values[i];
    }
    return bytes;
  }

  public static byte[] slice(byte[] bytes, int offset, int length) {
    return Arrays.copyOfRange(bytes, offset, offset + length);
  }

  public static byte[] from(byte[] bytes, int offset) {
    return Arrays.copyOfRange(bytes, offset, bytes.length);
  }

  public static byte[] concat(byte[]... parts) {
    ByteBuffer all = ByteBuffer.allocate(Arrays.stream(parts).mapToInt(part -> part.length).sum());
    Arrays.stream(parts).forEach(all::put);
    return all.array();
  }
}
