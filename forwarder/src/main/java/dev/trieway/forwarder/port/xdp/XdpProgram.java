package dev.trieway.forwarder.port.xdp;

import static dev.trieway.forwarder.port.xdp.BpfAssembler.Condition.ABOVE;
import static dev.trieway.forwarder.port.xdp.BpfAssembler.Condition.ANY_BIT;
import static dev.trieway.forwarder.port.xdp.BpfAssembler.Condition.EQUAL;
import static dev.trieway.forwarder.port.xdp.BpfAssembler.Condition.NOT_EQUAL;
import static dev.trieway.forwarder.port.xdp.BpfAssembler.Register.R0;
import static dev.trieway.forwarder.port.xdp.BpfAssembler.Register.R1;
import static dev.trieway.forwarder.port.xdp.BpfAssembler.Register.R10;
import static dev.trieway.forwarder.port.xdp.BpfAssembler.Register.R2;
import static dev.trieway.forwarder.port.xdp.BpfAssembler.Register.R3;
import static dev.trieway.forwarder.port.xdp.BpfAssembler.Register.R4;
import static dev.trieway.forwarder.port.xdp.BpfAssembler.Register.R6;
import static dev.trieway.forwarder.port.xdp.BpfAssembler.Width.BYTE;
import static dev.trieway.forwarder.port.xdp.BpfAssembler.Width.DOUBLE;
import static dev.trieway.forwarder.port.xdp.BpfAssembler.Width.HALF;
import static dev.trieway.forwarder.port.xdp.BpfAssembler.Width.WORD;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.linux.Descriptor;
import java.nio.ByteBuffer;

/**
 * The program that parts transit traffic from the host's. A frame goes to the socket of its queue
 * if it is unicast IPv4 or IPv6, with at most two VLAN tags, for an address that is not the host's.
 * Everything else goes to Linux: ARP, NDP, multicast, broadcast and other protocols.
 */
final class XdpProgram {
  /** A key of the host's addresses is an IPv6 address, or an IPv4 address mapped to one. */
  static final int KEY_BYTES = 16;

  // struct xdp_md
  private static final int DATA = 0;
  private static final int DATA_END = 4;
  private static final int RX_QUEUE = 16;

  private static final int XDP_PASS = 2;
  private static final int MAP_LOOKUP_ELEM = 1;
  private static final int REDIRECT_MAP = 51;

  private static final int IP = Ethernet.HEADER;
  private static final int MAX_TAGS = 2;

  private XdpProgram() {}

  static byte[] key(Address address) {
    byte[] bytes = address.toBytes();
    return ByteBuffer.allocate(KEY_BYTES)
        .putShort(10, (short) 0xFFFF)
        .put(KEY_BYTES - bytes.length, bytes)
        .array();
  }

  /** R6 holds the context, R2 and R3 the frame's bounds, and the top of the stack the key. */
  static long[] assemble(Descriptor hostAddresses, Descriptor sockets) {
    BpfAssembler a = new BpfAssembler();
    a.move(R6, R1);
    a.load(WORD, R2, R6, DATA);
    a.load(WORD, R3, R6, DATA_END);
    requireBytes(a, IP);
    a.load(BYTE, R4, R2, 0);
    a.jumpIf(R4, ANY_BIT, 0x01, "host");
    a.load(HALF, R0, R2, Ethernet.TYPE);
    for (int tag = 0; tag < MAX_TAGS; tag++) {
      a.jumpIf(R0, NOT_EQUAL, asLoaded(Ethernet.TYPE_VLAN), "untagged");
      a.add(R2, Ethernet.TAG);
      requireBytes(a, IP);
      a.load(HALF, R0, R2, Ethernet.TYPE);
    }

    a.label("untagged");
    a.jumpIf(R0, EQUAL, asLoaded(Ethernet.TYPE_IPV6), "ipv6");
    a.jumpIf(R0, NOT_EQUAL, asLoaded(Ethernet.TYPE_IPV4), "host");
    requireBytes(a, IP + Ipv4.HEADER);
    a.load(BYTE, R4, R2, IP + Ipv4.DESTINATION);
    a.and(R4, 0xF0);
    a.jumpIf(R4, EQUAL, 224, "host");
    a.load(WORD, R4, R2, IP + Ipv4.DESTINATION);
    a.jumpIf(R4, EQUAL, 0xFFFFFFFF, "host");
    a.store(DOUBLE, R10, -16, 0);
    a.store(WORD, R10, -8, 0xFFFF0000);
    copyToKey(a, IP + Ipv4.DESTINATION, 4);
    a.jump("look up");

    a.label("ipv6");
    requireBytes(a, IP + Ipv6.HEADER);
    a.load(BYTE, R4, R2, IP + Ipv6.DESTINATION);
    a.jumpIf(R4, EQUAL, 0xFF, "host");
    a.load(HALF, R4, R2, IP + Ipv6.DESTINATION);
    a.and(R4, asLoaded(0xFFC0));
    a.jumpIf(R4, EQUAL, asLoaded(0xFE80), "host");
    copyToKey(a, IP + Ipv6.DESTINATION, 16);

    a.label("look up");
    a.loadMap(R1, hostAddresses);
    a.move(R2, R10);
    a.add(R2, -KEY_BYTES);
    a.call(MAP_LOOKUP_ELEM);
    a.jumpIfPresent(R0, "host");
    a.loadMap(R1, sockets);
    a.load(WORD, R2, R6, RX_QUEUE);
    a.move(R3, XDP_PASS); // The verdict on a queue that has no socket.
    a.call(REDIRECT_MAP);
    a.exit();

    a.label("host");
    a.move(R0, XDP_PASS);
    a.exit();
    return a.assemble();
  }

  private static void requireBytes(BpfAssembler a, int bytes) {
    a.move(R4, R2);
    a.add(R4, bytes);
    a.jumpIf(R4, ABOVE, R3, "host");
  }

  private static void copyToKey(BpfAssembler a, int offset, int bytes) {
    for (int i = 0; i < bytes; i += 4) {
      a.load(WORD, R4, R2, offset + i);
      a.store(WORD, R10, i - bytes, R4);
    }
  }

  /** {@return what a little-endian load gives for 16 bits in network order} */
  private static int asLoaded(int value) {
    return Character.reverseBytes((char) value);
  }
}
