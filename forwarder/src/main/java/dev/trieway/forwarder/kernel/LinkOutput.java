package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.EQUAL;
import static dev.trieway.forwarder.bpf.Condition.NOT_EQUAL;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;
import static dev.trieway.forwarder.bpf.Register.R2;
import static dev.trieway.forwarder.bpf.Register.R6;
import static dev.trieway.forwarder.bpf.Register.R7;
import static dev.trieway.forwarder.bpf.Register.R9;
import static dev.trieway.forwarder.bpf.Width.DOUBLE;
import static dev.trieway.forwarder.bpf.Width.HALF;
import static dev.trieway.forwarder.bpf.Width.WORD;

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.table.Adjacencies;

/**
 * The only step that changes the frame: it makes room for the link header, writes it, and sends.
 */
final class LinkOutput {
  private LinkOutput() {}

  static void write(Code code) {
    Label tagged = new Label();
    Label written = new Label();
    Label impossible = new Label();
    code.get(R0, Slot.VLAN).jumpIf(R0, NOT_EQUAL, 0, tagged);
    rewrite(code, Ethernet.HEADER, impossible);
    code.a.jump(written).place(tagged);
    rewrite(code, Ethernet.TAGGED_HEADER, impossible);
    code.a.place(written);
    Counting.write(code, Fate.SENT);
    code.get(R1, Slot.INDEX).move(R2, 0).call(Helper.REDIRECT).exit();
    code.a.place(impossible).exit(Xdp.ABORTED);
  }

  /** Leaves the new frame's length in R9. */
  private static void rewrite(Code code, int header, Label impossible) {
    Assembler a = code.a;
    Label ipv6 = new Label();
    Label done = new Label();
    resize(code, header);
    code.frame(header + Ipv4.HEADER, impossible);
    code.get(R0, Slot.NEIGHBOR_MAC);
    code.get(R1, Slot.OWN_MAC).move(R2, R1).shiftLeft(R2, 48).or(R0, R2).shiftRight(R1, 16);
    a.store(DOUBLE, R7, 0, R0).store(WORD, R7, Long.BYTES, R1);
    if (header == Ethernet.TAGGED_HEADER) {
      a.store(HALF, R7, Ethernet.TYPE, Xdp.asLoaded(Ethernet.TYPE_VLAN));
      code.get(R0, Slot.VLAN).swap(R0, 16).store(HALF, R7, Ethernet.HEADER, R0);
    }
    // The EtherType is still in its place, before the IP header.
    code.get(R0, Slot.PATCH);
    code.get(R1, Slot.FAMILY).jumpIf(R1, NOT_EQUAL, Adjacencies.IPV4, ipv6);
    a.store(WORD, R7, header + Ipv4.TTL, R0).jump(done);
    a.place(ipv6).store(WORD, R7, header + Ipv6.PAYLOAD_LENGTH, R0).place(done);
    code.get(R9, Slot.LENGTH).add(R9, header);
  }

  /** Moves the frame's start to fit the header, and cuts its padding off. */
  private static void resize(Code code, int header) {
    Assembler a = code.a;
    Label fits = new Label();
    Label bare = new Label();
    code.get(R2, Slot.LINK).add(R2, -header).jumpIf(R2, EQUAL, 0, fits);
    a.move(R1, R6).call(Helper.XDP_ADJUST_HEAD).jumpIf(R0, NOT_EQUAL, 0, code.handOver);
    a.place(fits);
    code.get(R2, Slot.LINK);
    code.get(R1, Slot.LENGTH).add(R2, R1);
    code.get(R1, Slot.FRAME).subtract(R2, R1).jumpIf(R2, EQUAL, 0, bare);
    a.move(R1, R6).call(Helper.XDP_ADJUST_TAIL).place(bare);
  }
}
