package dev.trieway.forwarder.port.pcap;

import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.port.LinkType;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** The link headers that captures have, by the numbers of tcpdump.org's LINKTYPE list. */
enum Encapsulation {
  ETHERNET(14, 12),
  RAW(0, -1),
  /** BSD's loopback: four bytes of address family. */
  LOOPBACK(4, -1),
  LINUX_SLL(16, 14),
  LINUX_SLL2(20, 0);

  static final int LINKTYPE_ETHERNET = 1;
  static final int LINKTYPE_RAW = 101;

  private final int headerLength;

  /** Where the header has an EtherType, or -1 if IP always follows. */
  private final int typeOffset;

  Encapsulation(int headerLength, int typeOffset) {
    this.headerLength = headerLength;
    this.typeOffset = typeOffset;
  }

  static @Nullable Encapsulation of(int linkType) {
    return switch (linkType) {
      case LINKTYPE_ETHERNET -> ETHERNET;
      case LINKTYPE_RAW, 12, 14, 228, 229 -> RAW;
      case 0, 108 -> LOOPBACK;
      case 113 -> LINUX_SLL;
      case 276 -> LINUX_SLL2;
      default -> null;
    };
  }

  /** {@return the frame as it would have come in on a port of this link type} */
  byte[] convert(byte[] frame, LinkType wanted) {
    if (frame.length < headerLength) {
      return new byte[0];
    }
    if (typeOffset < 0) {
      byte[] packet = Arrays.copyOfRange(frame, headerLength, frame.length);
      return wanted == LinkType.IP ? packet : LinkType.toEthernet(packet);
    }
    byte[] ethernet = this == ETHERNET ? frame : uncook(frame);
    return wanted == LinkType.ETHERNET ? ethernet : strip(ethernet);
  }

  private byte[] uncook(byte[] frame) {
    return ByteBuffer.allocate(Ethernet.HEADER + frame.length - headerLength)
        .position(Ethernet.TYPE)
        .put(frame, typeOffset, 2)
        .put(frame, headerLength, frame.length - headerLength)
        .array();
  }

  /** Takes off the header and all tags. What is not IP becomes zeros, which cannot pass for IP. */
  private static byte[] strip(byte[] frame) {
    ByteBuffer buffer = ByteBuffer.wrap(frame);
    int at = Ethernet.TYPE;
    while (Ethernet.isTag(buffer.getChar(at)) && at + Ethernet.TAG + 2 <= frame.length) {
      at += Ethernet.TAG;
    }
    int type = buffer.getChar(at);
    boolean ip = type == Ethernet.TYPE_IPV4 || type == Ethernet.TYPE_IPV6;
    return ip ? Arrays.copyOfRange(frame, at + 2, frame.length) : new byte[frame.length];
  }
}
