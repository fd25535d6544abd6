package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.ABOVE;
import static dev.trieway.forwarder.bpf.Condition.EQUAL;
import static dev.trieway.forwarder.bpf.Condition.NOT_EQUAL;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;
import static dev.trieway.forwarder.bpf.Register.R2;
import static dev.trieway.forwarder.bpf.Register.R3;
import static dev.trieway.forwarder.bpf.Register.R7;
import static dev.trieway.forwarder.bpf.Register.R9;
import static dev.trieway.forwarder.bpf.Width.BYTE;
import static dev.trieway.forwarder.bpf.Width.HALF;
import static dev.trieway.forwarder.bpf.Width.WORD;

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Register;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Protocol;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.policy.Classifier;
import dev.trieway.forwarder.policy.Field;
import dev.trieway.forwarder.table.Adjacencies;
import java.util.stream.IntStream;

/** Reads what rules ask of a packet beyond its IP header's slots, as the loop's filter does. */
final class FilterInput {
  private static final int EXTENSION_BYTES = 8;

  private FilterInput() {}

  /** Jumps to {@code hidden} if the packet hides it. */
  static void write(Code code, Label hidden) {
    Assembler a = code.a;
    Label ipv6 = new Label();
    Label transport = new Label();
    Label later = new Label();
    Label done = new Label();
    code.zero(R0);
    code.set(Note.FIRST_WORD, R0);
    code.set(Note.TCP_FLAGS, R0);
    code.set(Note.FRAGMENT, R0);
    code.get(R0, Slot.LINK);
    code.seek(Ipv4.HEADER, hidden);
    code.get(R0, Slot.FAMILY).jumpIf(R0, NOT_EQUAL, Adjacencies.IPV4, ipv6);
    a.load(BYTE, R0, R7, 0).and(R0, 0xF).scale(R0, Integer.BYTES);
    code.set(Note.NEXT, R0).load(BYTE, R0, R7, Ipv4.PROTOCOL);
    code.set(Note.PROTOCOL, R0).load(HALF, R0, R7, Ipv4.FRAGMENT).swap(R0, 16);
    a.move(R2, R0).and(R2, Ipv4.OFFSET_MASK).scale(R2, 8).jumpIf(R2, NOT_EQUAL, 0, later);
    a.shiftRight(R0, Integer.numberOfTrailingZeros(Ipv4.MORE_FRAGMENTS)).and(R0, Field.FIRST);
    code.set(Note.FRAGMENT, R0).jump(transport).place(ipv6);
    extensionHeaders(code, transport, later, hidden);

    a.place(later).move(R0, Field.LATER);
    code.set(Note.FRAGMENT, R0).jumpIf(R2, ABOVE, Tcp.FLAGS, done);
    code.get(R0, Note.PROTOCOL).jumpIf(R0, EQUAL, Protocol.TCP, hidden).jump(done);

    a.place(transport);
    transportHeader(code, hidden);
    a.place(done);
  }

  /** A later fragment leaves with its offset in R2. */
  private static void extensionHeaders(Code code, Label transport, Label later, Label hidden) {
    Assembler a = code.a;
    Label turn = new Label();
    Label extension = new Label();
    Label notFragment = new Label();
    Label sized = new Label();
    a.load(BYTE, R0, R7, Ipv6.NEXT_HEADER);
    code.set(Note.PROTOCOL, R0).move(R0, Ipv6.HEADER);
    code.set(Note.NEXT, R0).move(R9, Ipv6.MAX_EXTENSION_HEADERS).place(turn);
    code.get(R3, Note.PROTOCOL);
    jumpIfExtension(a, R3, extension);
    a.jump(transport).place(extension).jumpIf(R9, EQUAL, 0, hidden).add(R9, -1);
    next(code, EXTENSION_BYTES, hidden);
    a.load(BYTE, R0, R7, 0);
    code.set(Note.PROTOCOL, R0).jumpIf(R3, NOT_EQUAL, Protocol.FRAGMENT, notFragment);
    a.load(HALF, R2, R7, 2).swap(R2, 16).and(R2, -8).jumpIf(R2, NOT_EQUAL, 0, later);
    a.move(R0, Field.FIRST);
    code.set(Note.FRAGMENT, R0).jump(sized).place(notFragment);
    a.load(BYTE, R2, R7, 1).scale(R2, 4).jumpIf(R3, EQUAL, Protocol.AUTHENTICATION, sized);
    a.add(R2, R2).place(sized);
    code.get(R0, Note.NEXT).add(R0, R2).add(R0, EXTENSION_BYTES);
    code.set(Note.NEXT, R0).jump(turn);
  }

  static void jumpIfExtension(Assembler a, Register protocol, Label extension) {
    IntStream.range(0, 256)
        .filter(Protocol::isExtension)
        .forEach(number -> a.jumpIf(protocol, EQUAL, number, extension));
  }

  private static void transportHeader(Code code, Label hidden) {
    Assembler a = code.a;
    Label notTcp = new Label();
    Label known = new Label();
    Label read = new Label();
    Label done = new Label();
    code.get(R3, Note.PROTOCOL).jumpIf(R3, NOT_EQUAL, Protocol.TCP, notTcp);
    next(code, Tcp.HEADER, hidden);
    a.load(BYTE, R0, R7, Tcp.FLAGS);
    code.set(Note.TCP_FLAGS, R0).jump(read).place(notTcp);
    IntStream.range(0, 256)
        .filter(protocol -> Classifier.headerBytes(protocol) == Integer.BYTES)
        .forEach(protocol -> a.jumpIf(R3, EQUAL, protocol, known));
    a.jump(done).place(known);
    next(code, Integer.BYTES, hidden);
    a.place(read).load(WORD, R0, R7, 0).swap(R0, 32);
    code.set(Note.FIRST_WORD, R0).place(done);
  }

  /** Points R7 at the next header, if the packet has this many bytes of it. */
  private static void next(Code code, int bytes, Label hidden) {
    code.get(R0, Note.NEXT).add(R0, bytes);
    code.get(R1, Slot.LENGTH).jumpIf(R0, ABOVE, R1, hidden);
    code.get(R0, Note.NEXT);
    code.get(R1, Slot.LINK).add(R0, R1);
    code.seek(bytes, hidden);
  }
}
