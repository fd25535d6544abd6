package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.EQUAL;
import static dev.trieway.forwarder.bpf.Condition.NOT_EQUAL;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;
import static dev.trieway.forwarder.bpf.Register.R7;
import static dev.trieway.forwarder.bpf.Width.WORD;

import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.ListWord;
import dev.trieway.forwarder.table.PortTable;
import org.jspecify.annotations.Nullable;

/** Looks the packet up and checks its source. It leaves the path in {@link Slot#ADJACENCY}. */
final class IpForward {
  private IpForward() {}

  static void write(Code code, @Nullable Filter filter, Label blackholed, Label spoofed) {
    Assembler a = code.a;
    Label routed = new Label();
    Label noPath = new Label();
    code.zero(R0);
    code.set(Slot.BACKTRACKS, R0);
    if (filter != null) {
      code.set(Note.NO_PATH, R0);
    }
    leaveLocalToLinux(code);
    TrieLookup.inTable(code, Slot.HIGH, Slot.LOW);
    NextHopReader.follow(code, true, noPath);
    a.jump(routed).place(noPath);
    a.and(R7, ListWord.KIND_MASK);
    if (filter == null) {
      a.jumpIf(R7, NOT_EQUAL, ListWord.BLACKHOLE, code.handOver);
    } else {
      // An attack on an address without a route must not reach the workers.
      code.set(Note.NO_PATH, R7).jumpIf(R7, EQUAL, ListWord.LOCAL, code.handOver);
    }
    code.zero(R0).add(R0, Adjacencies.NONE).place(routed);
    code.set(Slot.ADJACENCY, R0);
    checkSource(code, spoofed);
    if (filter == null) {
      code.get(R0, Slot.ADJACENCY).jumpIf(R0, EQUAL, Adjacencies.NONE, blackholed);
      return;
    }
    Label hasPath = new Label();
    filter.match();
    code.get(R0, Slot.ADJACENCY).jumpIf(R0, NOT_EQUAL, Adjacencies.NONE, hasPath);
    code.get(R0, Note.NO_PATH).jumpIf(R0, NOT_EQUAL, ListWord.BLACKHOLE, code.handOver);
    filter.admit();
    a.jump(blackholed).place(hasPath);
  }

  /** Linux asks its local table first, and takes an IPv4 source that is in it for a martian. */
  private static void leaveLocalToLinux(Code code) {
    Blueprint.Tries local = code.plan.linuxLocal();
    if (local == null) {
      return;
    }
    Label done = new Label();
    TrieLookup.in(code, local, Slot.HIGH, Slot.LOW);
    code.a.jumpIf(R0, NOT_EQUAL, Fib.NO_ROUTE, code.handOver);
    code.get(R0, Slot.FAMILY).jumpIf(R0, NOT_EQUAL, Adjacencies.IPV4, done);
    code.get(R1, Slot.SOURCE_HIGH);
    TrieLookup.descend(code.a, local.ipv4(), Family.IPV4, code.handOver);
    code.a.jumpIf(R0, NOT_EQUAL, Fib.NO_ROUTE, code.handOver).place(done);
  }

  /** RFC 3704. */
  private static void checkSource(Code code, Label spoofed) {
    Assembler a = code.a;
    Label passes = new Label();
    reversePath(code).jumpIf(R0, EQUAL, PortTable.REVERSE_PATH_OFF, passes);
    if (code.plan.besideLinux()) { // Its rp_filter is for IPv4 alone.
      code.get(R0, Slot.FAMILY).jumpIf(R0, NOT_EQUAL, Adjacencies.IPV4, passes);
    }
    TrieLookup.inTable(code, Slot.SOURCE_HIGH, Slot.SOURCE_LOW);
    NextHopReader.follow(code, false, spoofed);
    reversePath(code).jumpIf(R0, NOT_EQUAL, PortTable.REVERSE_PATH_STRICT, passes);
    NextHopReader.jumpIfUsesIngress(code, passes);
    a.jump(spoofed).place(passes);
  }

  private static Assembler reversePath(Code code) {
    return code.port(R0, Slot.IN).load(WORD, R0, R0, PortTable.REVERSE_PATH);
  }
}
