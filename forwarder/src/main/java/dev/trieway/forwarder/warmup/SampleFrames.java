package dev.trieway.forwarder.warmup;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.ip.Checksum;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.Offload;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.random.RandomGenerator;

/** Frames of both families: most of them ordinary, and some odd in each way that the loop knows. */
final class SampleFrames {
  static final int DSCP = 46;
  static final String LINK_LOCAL = "fe80::1";

  /** An MTU that some of the frames exceed. */
  static final int MTU = 200;

  private static final int TCP_HEADER = 20;
  private static final int[] PROTOCOLS = {
    IpProtocol.UDP, IpProtocol.TCP, IpProtocol.ICMP, IpProtocol.GRE
  };
  private static final String[] ODD_IPV4 = {
    "127.0.0.1", "224.0.0.5", "169.254.0.1", "198.18.0.255"
  };
  private static final String[] ODD_IPV6 = {"::", "ff02::1", LINK_LOCAL, "2001:2::2"};

  @SuppressWarnings("ArrayRecordComponent")
  record Frame(byte[] bytes, long offload, int vlanTag) {}

  private enum Oddity {
    NONE,
    MISS,
    LAST_HOP,
    SOURCE,
    DESTINATION,
    FRAGMENT,
    OPTIONS,
    CUT_SHORT,
    BIT_FLIPPED,
    NOT_IP,
    FOREIGN,
    TAGGED
  }

  private final RandomGenerator random;
  private final SampleRoutes routes;

  SampleFrames(RandomGenerator random, SampleRoutes routes) {
    this.random = random;
    this.routes = routes;
  }

  List<Frame> make(int count, LinkType link, boolean withMetadata) {
    Oddity[] oddities = Oddity.values();
    Frame[] frames = new Frame[count];
    for (int i = 0; i < count; i++) {
      Oddity oddity = i % 4 == 0 ? oddities[i / 4 % oddities.length] : Oddity.NONE;
      frames[i] = make(link, oddity, withMetadata && random.nextInt(4) == 0);
    }
    return List.of(frames);
  }

  private Frame make(LinkType link, Oddity oddity, boolean withMetadata) {
    boolean six = random.nextInt(3) == 0;
    int protocol = withMetadata ? IpProtocol.TCP : PROTOCOLS[random.nextInt(PROTOCOLS.length)];
    int payload = TCP_HEADER + (random.nextInt(4) == 0 ? MTU + 1 : random.nextInt(40));
    ByteBuffer frame = ByteBuffer.allocate(2 * MTU);
    if (link == LinkType.ETHERNET) {
      ethernet(frame, six, oddity);
    }
    int ip = frame.position();
    if (six) {
      ipv6(frame, oddity, protocol == IpProtocol.ICMP ? IpProtocol.ICMPV6 : protocol, payload);
    } else {
      ipv4(frame, oddity, protocol, payload);
    }
    int transport = frame.position();
    // An echo request's type, and a TCP header's length.
    frame.put(transport, (byte) (six ? 128 : 8)).put(transport + 12, (byte) 0x50);
    byte[] bytes = Arrays.copyOf(frame.array(), transport + payload);
    if (oddity == Oddity.CUT_SHORT) {
      bytes = Arrays.copyOf(bytes, random.nextInt(transport + 1));
    } else if (oddity == Oddity.BIT_FLIPPED) {
      bytes[ip + random.nextInt(3)] ^= 0x10;
    }
    if (!withMetadata) {
      return new Frame(bytes, Offload.NONE, 0);
    }
    int gso = payload > MTU ? Offload.GSO_TCPV4 : Offload.GSO_NONE;
    int tag = random.nextInt(4) == 0 ? Ethernet.TYPE_VLAN << 16 | Rehearsal.VLAN : 0;
    return new Frame(bytes, Offload.of(1, gso, MTU / 2, transport, 16), tag);
  }

  private void ethernet(ByteBuffer frame, boolean six, Oddity oddity) {
    frame.put(Rehearsal.MAC.toBytes()).position(Ethernet.TYPE);
    if (oddity == Oddity.FOREIGN) {
      frame.put(0, (byte) (random.nextBoolean() ? 0x33 : 0x06));
    } else if (oddity == Oddity.TAGGED) {
      frame.putInt(Ethernet.TYPE_VLAN << 16 | Rehearsal.VLAN);
    }
    int type = six ? Ethernet.TYPE_IPV6 : Ethernet.TYPE_IPV4;
    frame.putShort((short) (oddity == Oddity.NOT_IP ? 0x0806 : type));
  }

  private void ipv4(ByteBuffer frame, Oddity oddity, int protocol, int payload) {
    int ip = frame.position();
    int header = oddity == Oddity.OPTIONS ? Ipv4.HEADER + 8 : Ipv4.HEADER;
    int flags = random.nextBoolean() ? Ipv4.DONT_FRAGMENT : 0;
    frame.putInt((0x40 | header / 4) << 24 | dscp() << 18 | (header + payload));
    frame.putInt(oddity == Oddity.FRAGMENT ? Ipv4.MORE_FRAGMENTS | random.nextInt(2) : flags);
    frame.putInt(ttl(oddity) << 24 | protocol << 16);
    addresses(frame, false, oddity);
    if (oddity == Oddity.OPTIONS) {
      frame.putLong(0x070704L << 40); // Record Route, with room for one address
    }
    long sum = 0;
    for (int at = ip; at < ip + header; at += 2) {
      sum += frame.getChar(at);
    }
    frame.putShort(ip + Ipv4.CHECKSUM, (short) ~Checksum.fold(sum));
  }

  private void ipv6(ByteBuffer frame, Oddity oddity, int protocol, int payload) {
    int first = oddity == Oddity.OPTIONS ? IpProtocol.HOP_BY_HOP : protocol;
    first = oddity == Oddity.FRAGMENT ? IpProtocol.FRAGMENT : first;
    int extension = first == protocol ? 0 : 8;
    frame.putInt(6 << 28 | dscp() << 22 | (random.nextInt() & Ipv6.FLOW_LABEL_MASK));
    frame.putInt((extension + payload) << 16 | first << 8 | ttl(oddity));
    addresses(frame, true, oddity);
    if (extension != 0) {
      frame.putLong((long) protocol << 56);
    }
  }

  private void addresses(ByteBuffer frame, boolean six, Oddity oddity) {
    Address odd = Address.parse((six ? ODD_IPV6 : ODD_IPV4)[random.nextInt(ODD_IPV4.length)]);
    Address destination = oddity == Oddity.MISS ? routes.anywhere(six) : routes.routed(six);
    frame.put((oddity == Oddity.SOURCE ? odd : routes.routed(six)).toBytes());
    frame.put((oddity == Oddity.DESTINATION ? odd : destination).toBytes());
  }

  private int dscp() {
    return random.nextBoolean() ? DSCP : 0;
  }

  private static int ttl(Oddity oddity) {
    return oddity == Oddity.LAST_HOP ? 1 : 64;
  }
}
