package dev.trieway.forwarder.bpf;

import dev.trieway.forwarder.linux.Descriptor;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * A BPF program under construction. Its methods are statements, over {@link Value}s, {@link
 * Pointer}s and {@link Condition}s:
 *
 * <pre>
 * Pointer ip = frame.header(linkLength, Ipv4.HEADER, tooShort);
 * code.jumpIf(ip.u8(Ipv4.TTL).atMost(1), expired);
 * code.when(ip.u8(Ipv4.PROTOCOL).is(IpProtocol.TCP), () -&gt; ...);
 * </pre>
 *
 * Every body is a scope, at whose end its variables and stack cells are freed. Generating a program
 * that needs more registers or stack than BPF has throws an exception.
 *
 * <p>The verifier explores every path through a program, and merges two paths only where it knows
 * the same about both. It tracks the range of each {@link Variable} and each 64-bit cell, but
 * nothing about a narrower {@link #cell}. So use narrow cells for long-lived values that differ
 * between paths, such as a packet's family.
 */
public final class Code {
  /** A loop's iteration, counted from 0, and the labels for {@code continue} and {@code break}. */
  public record Loop(Variable iteration, Label next, Label done) {}

  private final Assembler out;
  private final RegisterAllocator allocator = new RegisterAllocator();
  private final Evaluator evaluator;
  private final Pointer context;

  Code(Supplier<SourceLocation> origins) {
    out = new Assembler(origins);
    evaluator = new Evaluator(out, allocator);
    Cell saved = cell(Width.U64);
    scope(() -> saved.set(new Variable(evaluator, allocator.take(1), allocator.scope())));
    context = pointer(saved);
  }

  /** {@return the instructions of a program} */
  public static long[] assemble(Consumer<Code> program) {
    Code code = new Code(() -> SourceLocation.UNKNOWN);
    program.accept(code);
    return code.link().encode();
  }

  /** {@return the program's argument, a {@code struct xdp_md}} */
  public Pointer context() {
    return context;
  }

  /** {@return the only value of an array map} */
  public Pointer valueOf(Descriptor map) {
    return pointer(new Expressions.MapReference(map, true));
  }

  /** {@return an address that a helper has given, as a pointer} */
  public Pointer pointer(Value address) {
    return new Pointer(evaluator, address, 0);
  }

  /** Computes a value now, and keeps it. */
  public Variable let(Value value) {
    Variable variable = variable();
    variable.set(value);
    return variable;
  }

  public Pointer let(Pointer pointer) {
    return pointer(let(pointer.base)).plus(pointer.offset);
  }

  /** {@return a variable that has no value yet} */
  public Variable variable() {
    return new Variable(evaluator, allocator.takeForVariable(), allocator.scope());
  }

  /** {@return room on the stack for one number, which has no value yet} */
  public Cell cell(Width width) {
    return new Cell(
        new Pointer(evaluator, evaluator.framePointer, allocator.takeStack(width.bytes)), width);
  }

  /** {@return room on the stack that starts at a multiple of 8} */
  public Pointer buffer(int bytes) {
    int words = Math.ceilDiv(bytes, Long.BYTES);
    return new Pointer(evaluator, evaluator.framePointer, allocator.takeStack(words * Long.BYTES));
  }

  public void scope(Runnable body) {
    allocator.inScope(body);
  }

  /** A scope whose body gets the label of its end, to leave early as by {@code return}. */
  public void block(Consumer<Label> body) {
    Label end = new Label();
    scope(() -> body.accept(end));
    out.place(end);
  }

  public void when(Condition condition, Runnable body) {
    block(end -> {
      jumpIf(condition.not(), end);
      body.run();
    });
  }

  public void when(Condition condition, Runnable body, Runnable otherwise) {
    block(end -> {
      when(
          condition,
          () -> {
            body.run();
            jump(end);
          });
      otherwise.run();
    });
  }

  /** Like {@link #when}, but the body is placed after the main program, off the hot path. */
  public void rarely(Condition condition, Runnable body) {
    Label start = new Label();
    jumpIf(condition, start);
    on(start, body);
  }

  /**
   * Defines the code at a label. Only a jump runs the body, which then continues after this
   * statement.
   */
  public void on(Label label, Runnable body) {
    Label after = new Label();
    out.inOwnSection(() -> {
      out.place(label);
      scope(body);
      jump(after);
    });
    out.place(after);
  }

  /**
   * Repeats the body until it jumps out. After the last iteration it jumps to {@code exhausted}.
   * The verifier checks every iteration separately.
   */
  public void repeat(int iterations, Label exhausted, Consumer<Loop> body) {
    block(done -> {
      Variable iteration = let(Value.of(0));
      Label start = new Label();
      out.place(start);
      block(next -> body.accept(new Loop(iteration, next, done)));
      iteration.set(iteration.plus(1));
      jumpIf(iteration.below(iterations), start);
      jump(exhausted);
    });
  }

  public void jumpIf(Condition condition, Label label) {
    evaluator.jumpIf(condition, label);
  }

  public void jump(Label label) {
    out.jump(label);
  }

  /** Calls a helper whose result does not matter. */
  public void call(Helper helper, Value... arguments) {
    evaluator.toResult(helper.result(arguments));
  }

  /** Ends the program. */
  public void exit(Value verdict) {
    evaluator.toResult(verdict);
    out.exit();
  }

  public void exit(int verdict) {
    exit(Value.of(verdict));
  }

  Assembler.Linked link() {
    return out.link();
  }

  int stackBytes() {
    return allocator.stackBytes();
  }
}
