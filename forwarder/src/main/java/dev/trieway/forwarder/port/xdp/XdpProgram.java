package dev.trieway.forwarder.port.xdp;

import static dev.trieway.forwarder.bpf.Condition.ABOVE;
import static dev.trieway.forwarder.bpf.Condition.ANY_BIT;
import static dev.trieway.forwarder.bpf.Condition.EQUAL;
import static dev.trieway.forwarder.bpf.Condition.NOT_EQUAL;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;
import static dev.trieway.forwarder.bpf.Register.R10;
import static dev.trieway.forwarder.bpf.Register.R2;
import static dev.trieway.forwarder.bpf.Register.R3;
import static dev.trieway.forwarder.bpf.Register.R4;
import static dev.trieway.forwarder.bpf.Register.R6;
import static dev.trieway.forwarder.bpf.Width.BYTE;
import static dev.trieway.forwarder.bpf.Width.DOUBLE;
import static dev.trieway.forwarder.bpf.Width.HALF;
import static dev.trieway.forwarder.bpf.Width.WORD;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Xdp;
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
  static void write(Assembler a, Descriptor hostAddresses, Descriptor sockets) {
    Label host = new Label();
    Label untagged = new Label();
    Label ipv6 = new Label();
    Label lookUp = new Label();
    a.load(WORD, R2, R6, Xdp.DATA).load(WORD, R3, R6, Xdp.DATA_END);
    requireBytes(a, IP, host);
    a.load(BYTE, R4, R2, 0).jumpIf(R4, ANY_BIT, 0x01, host);
    a.load(HALF, R0, R2, Ethernet.TYPE);
    for (int tag = 0; tag < MAX_TAGS; tag++) {
      a.jumpIf(R0, NOT_EQUAL, Xdp.asLoaded(Ethernet.TYPE_VLAN), untagged);
      a.add(R2, Ethernet.TAG);
      requireBytes(a, IP, host);
      a.load(HALF, R0, R2, Ethernet.TYPE);
    }
    a.place(untagged).jumpIf(R0, EQUAL, Xdp.asLoaded(Ethernet.TYPE_IPV6), ipv6);
    a.jumpIf(R0, NOT_EQUAL, Xdp.asLoaded(Ethernet.TYPE_IPV4), host);

    requireBytes(a, IP + Ipv4.HEADER, host);
    a.load(BYTE, R4, R2, IP + Ipv4.DESTINATION).and(R4, 0xF0).jumpIf(R4, EQUAL, 224, host);
    a.load(WORD, R4, R2, IP + Ipv4.DESTINATION).jumpIfLow(R4, EQUAL, 0xFFFFFFFF, host);
    a.store(DOUBLE, R10, -16, 0).store(WORD, R10, -8, 0xFFFF0000);
    copyToKey(a, IP + Ipv4.DESTINATION, 4);
    a.jump(lookUp);

    a.place(ipv6);
    requireBytes(a, IP + Ipv6.HEADER, host);
    a.load(BYTE, R4, R2, IP + Ipv6.DESTINATION).jumpIf(R4, EQUAL, 0xFF, host);
    a.load(HALF, R4, R2, IP + Ipv6.DESTINATION).and(R4, Xdp.asLoaded(0xFFC0));
    a.jumpIf(R4, EQUAL, Xdp.asLoaded(0xFE80), host);
    copyToKey(a, IP + Ipv6.DESTINATION, 16);

    a.place(lookUp).loadMap(R1, hostAddresses).move(R2, R10).add(R2, -KEY_BYTES);
    a.call(Helper.MAP_LOOKUP_ELEM).jumpIf(R0, NOT_EQUAL, 0, host);
    a.loadMap(R1, sockets).load(WORD, R2, R6, Xdp.RX_QUEUE);
    a.move(R3, Xdp.PASS); // The verdict on a queue that has no socket.
    a.call(Helper.REDIRECT_MAP).exit();

    a.place(host).exit(Xdp.PASS);
  }

  private static void requireBytes(Assembler a, int bytes, Label otherwise) {
    a.move(R4, R2).add(R4, bytes).jumpIf(R4, ABOVE, R3, otherwise);
  }

  private static void copyToKey(Assembler a, int offset, int bytes) {
    for (int i = 0; i < bytes; i += 4) {
      a.load(WORD, R4, R2, offset + i).store(WORD, R10, i - bytes, R4);
    }
  }
}
