package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.BELOW;
import static dev.trieway.forwarder.bpf.Condition.EQUAL;
import static dev.trieway.forwarder.bpf.Condition.NOT_EQUAL;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;
import static dev.trieway.forwarder.bpf.Register.R2;
import static dev.trieway.forwarder.bpf.Register.R4;
import static dev.trieway.forwarder.bpf.Register.R5;
import static dev.trieway.forwarder.bpf.Register.R7;
import static dev.trieway.forwarder.bpf.Width.HALF;

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Protocol;

/**
 * Hands over a packet whose sender may have left a checksum unfinished. Such a TCP or UDP checksum
 * is the pseudo-header's sum. Where one could lie deeper, the packet is handed over unread.
 */
final class OffloadInput {
  private static final int TCP_CHECKSUM = 16;
  private static final int UDP_CHECKSUM = 6;

  /** The UDP ports of VXLAN, of Linux's default for it, and of Geneve. */
  private static final int[] TUNNEL_PORTS = {4789, 8472, 6081};

  private static final int[] HIDING_PROTOCOLS = {
    Protocol.IPV4,
    Protocol.IPV6,
    Protocol.GRE,
    Protocol.SCTP,
    Protocol.ROUTING,
    Protocol.AUTHENTICATION,
    Protocol.DESTINATION_OPTIONS
  };

  private OffloadInput() {}

  /** The packet is at R7, its protocol in R2 and its length in R4. It uses R0, R1 and R5. */
  static void write(Code code, boolean ipv6) {
    if (!code.plan.unmarkedChecksums()) {
      return;
    }
    Assembler a = code.a;
    int header = ipv6 ? Ipv6.HEADER : Ipv4.HEADER;
    Label notUdp = new Label();
    Label other = new Label();
    Label compare = new Label();
    Label done = new Label();
    a.jumpIf(R2, NOT_EQUAL, Protocol.UDP, notUdp);
    readField(code, header + UDP_CHECKSUM, done);
    a.load(HALF, R0, R7, header + 2);
    for (int port : TUNNEL_PORTS) {
      a.jumpIf(R0, EQUAL, Xdp.asLoaded(port), code.handOver);
    }
    a.jump(compare).place(notUdp).jumpIf(R2, NOT_EQUAL, Protocol.TCP, other);
    readField(code, header + TCP_CHECKSUM, done);

    a.place(compare);
    code.sum(R0, R1, ipv6 ? Ipv6.SOURCE : Ipv4.SOURCE, header);
    a.move(R1, R4).add(R1, -header).swap(R1, 16).add(R0, R1);
    a.move(R1, R2).shiftLeft(R1, Byte.SIZE).add(R0, R1);
    code.fold(R0, R1);
    a.jumpIf(R0, EQUAL, R5, code.handOver).jump(done);

    a.place(other);
    for (int protocol : HIDING_PROTOCOLS) {
      a.jumpIf(R2, EQUAL, protocol, code.handOver);
    }
    a.place(done);
  }

  private static void readField(Code code, int offset, Label absent) {
    code.a.jumpIf(R4, BELOW, offset + 2, absent);
    code.require(offset + 2, code.handOver);
    code.a.load(HALF, R5, R7, offset);
  }
}
