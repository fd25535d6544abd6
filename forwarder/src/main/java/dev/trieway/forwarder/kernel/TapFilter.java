package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.EQUAL;
import static dev.trieway.forwarder.bpf.Condition.NOT_EQUAL;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;

import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.ip.Protocol;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.table.Adjacencies;
import org.jspecify.annotations.Nullable;

/** A {@link PacketFilter} in the kernel. It lets through all that matches, and little else. */
final class TapFilter {
  /** Protocols that are no extension header, so that no other hides behind them. */
  private static final int[] PLAIN = {Protocol.ICMP, Protocol.TCP, Protocol.UDP, Protocol.ICMPV6};

  private TapFilter() {}

  /** The port is the number of the filter's, or -1 if it names none. */
  static void jumpIfMayMatch(Code code, PacketFilter filter, int port, Fate fate, Label wanted) {
    Assembler a = code.a;
    Label no = new Label();
    if (port >= 0) {
      Label yes = new Label();
      if (fate == Fate.SENT) {
        code.get(R0, Slot.OUT).jumpIf(R0, EQUAL, port, yes);
      }
      code.get(R0, Slot.IN).jumpIf(R0, NOT_EQUAL, port, no).place(yes);
    }
    code.get(R0, Slot.FAMILY).jumpIf(R0, EQUAL, 0, wanted); // The header was not read.
    unlessIn(code, filter.source(), Slot.SOURCE_HIGH, Slot.SOURCE_LOW, no);
    unlessIn(code, filter.destination(), Slot.HIGH, Slot.LOW, no);
    if (filter.host() != null) {
      Label notSource = new Label();
      Label yes = new Label();
      unlessIn(code, filter.host(), Slot.SOURCE_HIGH, Slot.SOURCE_LOW, notSource);
      a.jump(yes).place(notSource);
      unlessIn(code, filter.host(), Slot.HIGH, Slot.LOW, no);
      a.place(yes);
    }
    code.get(R1, Slot.PROTOCOL);
    for (int protocol : PLAIN) {
      if (filter.protocol() != null && filter.protocol() != protocol) {
        a.jumpIf(R1, EQUAL, protocol, no);
      }
    }
    if (filter.transportPort() != null) {
      Label hasPorts = new Label();
      a.jumpIf(R1, EQUAL, Protocol.TCP, hasPorts).jumpIf(R1, NOT_EQUAL, Protocol.UDP, wanted);
      a.place(hasPorts);
      code.get(R0, Slot.PORTS).jumpIf(R0, EQUAL, 0, wanted); // A fragment.
      a.move(R1, R0).and(R1, 0xFFFF).jumpIf(R1, EQUAL, filter.transportPort(), wanted);
      a.shiftRight(R0, 16).jumpIf(R0, NOT_EQUAL, filter.transportPort(), no);
    }
    a.jump(wanted).place(no);
  }

  private static void unlessIn(
      Code code, @Nullable Prefix prefix, Slot high, Slot low, Label outside) {
    if (prefix != null) {
      int family = prefix.family() == Family.IPV4 ? Adjacencies.IPV4 : Adjacencies.IPV6;
      code.get(R0, Slot.FAMILY).jumpIf(R0, NOT_EQUAL, family, outside);
      unlessEqual(
          code, high, prefix.address().high(), Math.min(prefix.length(), Long.SIZE), outside);
      unlessEqual(code, low, prefix.address().low(), prefix.length() - Long.SIZE, outside);
    }
  }

  private static void unlessEqual(Code code, Slot slot, long pattern, int bits, Label differs) {
    if (bits > 0) {
      code.get(R0, slot).move(R1, pattern).xor(R0, R1).shiftRight(R0, Long.SIZE - bits);
      code.a.jumpIf(R0, NOT_EQUAL, 0, differs);
    }
  }
}
