package dev.trieway.forwarder.bpf;

import java.util.function.Consumer;

/**
 * The frame that an XDP program is given. A driver may split it over several buffers at any byte,
 * and mlx5 leaves the first one empty. A program can point only into the first, so a header that is
 * not wholly there is copied to the stack. There every access must be aligned.
 */
public final class Frame {
  /** The verifier wants the offsets of a pointer into a frame to add up to less than 64 KiB. */
  private static final int MAX_DIRECT_OFFSET = 0x7FFF;

  private final Code code;
  private final Value context;
  private final boolean maySplit;

  /**
   * {@code maySplit} is false before Linux 5.18, which has no multi-buffer frames or helpers for
   * them.
   */
  public Frame(Code code, boolean maySplit) {
    this.code = code;
    this.maySplit = maySplit;
    context = code.context().address();
  }

  public Value length() {
    return maySplit ? Helper.XDP_GET_BUFF_LEN.result(context) : firstBufferLength();
  }

  public Value firstBufferLength() {
    return code.context().u32(Xdp.DATA_END).minus(code.context().u32(Xdp.DATA));
  }

  /**
   * Loads the first byte early, so that its cache miss overlaps with the instructions that follow.
   */
  public void prefetch() {
    code.block(empty -> {
      Variable at = code.variable();
      point(at, Value.of(0), 1, empty);
      at.set(code.pointer(at).u8(0));
    });
  }

  /**
   * {@return a read-only pointer to a header, valid until the end of the scope} It jumps to {@code
   * tooShort} only if the whole frame ends before the header does.
   */
  public Pointer header(Value offset, int bytes, Label tooShort) {
    Variable at = code.variable();
    if (maySplit) {
      Pointer copy = code.buffer(bytes);
      Label split = new Label();
      point(at, offset, bytes, split);
      code.on(
          split,
          () -> {
            // Without CAP_PERFMON the verifier wants a buffer initialized even though the helper
            // fills it.
            copy.clear(bytes);
            at.set(read(offset, copy, Value.of(bytes)));
            code.jumpIf(at.isNot(0), tooShort);
            at.set(copy.address());
          });
    } else {
      point(at, offset, bytes, tooShort);
    }
    return code.pointer(at);
  }

  /**
   * Lets the body change some bytes. The body is emitted twice: once for bytes in the first buffer,
   * and once for a copy on the stack that is then written back.
   */
  public void rewrite(Value offset, int bytes, Label tooShort, Consumer<Pointer> body) {
    Label split = new Label();
    code.scope(() -> {
      Variable at = code.variable();
      point(at, offset, bytes, split);
      body.accept(code.pointer(at));
    });
    code.on(
        split,
        () -> {
          Pointer copy = code.buffer(bytes);
          code.jumpIf(read(offset, copy, Value.of(bytes)).isNot(0), tooShort);
          code.scope(() -> body.accept(copy));
          write(offset, copy, Value.of(bytes));
        });
  }

  /** Copies the frame's first bytes. */
  public void copy(Pointer to, Value bytes) {
    code.call(Helper.XDP_LOAD_BYTES, context, Value.of(0), to.address(), bytes);
  }

  /**
   * Copies the bytes from an offset on into a stack buffer, and fills the rest of it with zeros.
   */
  public void copyOrZeros(Value offset, Value available, Pointer buffer, int bufferBytes) {
    buffer.clear(bufferBytes);
    code.scope(() -> {
      Variable bytes = code.let(available);
      code.when(bytes.above(bufferBytes), () -> bytes.set(bufferBytes));
      code.when(
          bytes.atLeast(1),
          () -> code.call(Helper.XDP_LOAD_BYTES, context, offset, buffer.address(), bytes));
    });
  }

  /** Copies bytes into the frame. It does nothing if the frame is too short. */
  public void write(Value offset, Pointer from, Value bytes) {
    code.call(Helper.XDP_STORE_BYTES, context, offset, from.address(), bytes);
  }

  /** Takes bytes off the start, or adds some. The first buffer must keep an Ethernet header. */
  public void moveStart(Value bytes, Label refused) {
    code.jumpIf(Helper.XDP_ADJUST_HEAD.result(context, bytes).isNot(0), refused);
  }

  /** Adds zeros to the end, as far as the buffer has room, or takes bytes off it. */
  public void moveEnd(Value bytes) {
    code.call(Helper.XDP_ADJUST_TAIL, context, bytes);
  }

  /**
   * {@return a helper call that copies bytes from the frame} Its result is 0, or an error if the
   * frame is too short.
   */
  private Value read(Value offset, Pointer to, Value bytes) {
    return Helper.XDP_LOAD_BYTES.result(context, offset, to.address(), bytes);
  }

  private void point(Variable at, Value offset, int bytes, Label outside) {
    code.scope(() -> {
      Pointer bounds = code.let(code.context());
      if (offset instanceof Expressions.Constant constant) {
        at.set(bounds.u32(Xdp.DATA).plus(constant.number()));
      } else {
        at.set(offset);
        if (!(offset instanceof Cell cell && cell.width == Width.U8)) {
          code.jumpIf(at.above(MAX_DIRECT_OFFSET), outside);
        }
        at.set(at.plus(bounds.u32(Xdp.DATA)));
      }
      code.jumpIf(at.plus(bytes).above(bounds.u32(Xdp.DATA_END)), outside);
    });
  }
}
