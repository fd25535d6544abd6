package dev.trieway.forwarder.bpf;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Cpus;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.Mapping;
import java.io.IOException;
import java.util.BitSet;
import java.util.function.Consumer;
import org.agrona.BitUtil;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * Switches an interface's XDP program without reattaching, which makes some drivers drop the
 * carrier. The attached program is a stub that stores its {@link Slot} number for this CPU, and
 * tail-calls the slot's program. That program looks up the port by the slot, so interfaces can
 * share it. The context's interface index would not do, since on a bond it is the member's.
 *
 * <pre>
 * programs   for each slot: the current program | the port's own program, for frames handed over
 * slotState  each slot's port, in 32 bits | for each CPU, 128 bytes: 0 slot | 4 interface index
 * </pre>
 *
 * A process has one dispatcher. Linux empties its program array when the process ends.
 */
public final class Dispatcher {
  /** The port of a slot that was {@linkplain Slot#abandon abandoned}. */
  public static final int NO_PORT = 0xFFFF;

  private static final int SLOTS = 8192;
  private static final int CPU_STATE = SLOTS * Integer.BYTES;
  private static final int CPU_STATE_BYTES = 128;

  private static @Nullable Dispatcher instance;

  private final int cpus = BitUtil.findNextPositivePowerOfTwo(Cpus.possible());
  private final boolean framesMaySplit;
  private final Descriptor programs;
  private final Descriptor slotState;
  private final Mapping ports;
  private final BitSet taken = new BitSet();

  private Dispatcher() throws IOException {
    programs =
        Bpf.createMap(Bpf.MAP_TYPE_PROGRAM_ARRAY, Integer.BYTES, Integer.BYTES, 2 * SLOTS, 0);
    slotState = Bpf.createMappableValue(CPU_STATE + cpus * CPU_STATE_BYTES);
    ports = Mapping.populated(slotState, CPU_STATE);
    framesMaySplit = kernelSplitsFrames();
  }

  public static synchronized Dispatcher get() throws IOException {
    if (instance == null) {
      instance = new Dispatcher();
    }
    return instance;
  }

  /** Has the kernel verify and compile a program that a slot can hold. */
  public Descriptor load(Consumer<Code> program) throws IOException {
    return Bpf.loadXdp(Code.assemble(program), framesMaySplit ? Bpf.PROGRAM_XDP_HAS_FRAGS : 0);
  }

  public Frame frame(Code code) {
    return new Frame(code, framesMaySplit);
  }

  /** {@return a new slot, which runs a port's own program until it is given another} */
  public Slot open(Consumer<Code> ownProgram) throws IOException {
    int number;
    synchronized (taken) {
      number = taken.nextClearBit(0);
      if (number == SLOTS) {
        throw new IOException("a router has at most " + SLOTS + " xdp ports");
      }
      taken.set(number);
    }
    return new Slot(number, ownProgram);
  }

  /**
   * Emits the start of a program: finds the slot whose stub called it, and that slot's port. Under
   * PREEMPT_RT another interface's stub can run in between, and the frame is then dropped.
   */
  public void findSlot(Code code, Value cpu, Cell slot, Cell port) {
    code.scope(() -> {
      Variable current = code.let(currentSlotOf(code, cpu));
      code.rarely(
          current.shiftRight(Integer.SIZE).isNot(code.context().u32(Xdp.INTERFACE)),
          () -> code.exit(Xdp.ABORTED));
      slot.set(current);
      port.set(code.valueOf(slotState).plus(current.and(SLOTS - 1).times(Integer.BYTES)).u32(0));
    });
  }

  /** Emits a tail call to the port's own program. If that is gone, the frame goes to Linux. */
  public void handOver(Code code, Value slot) {
    code.call(
        Helper.TAIL_CALL, code.context().address(), Value.of(programs), slot.times(2).plus(1));
    code.exit(Xdp.PASS);
  }

  private Cell currentSlotOf(Code code, Value cpu) {
    return code.valueOf(slotState)
        .plus(cpu.and(cpus - 1).times(CPU_STATE_BYTES).plus(CPU_STATE))
        .u64(0);
  }

  private static boolean kernelSplitsFrames() {
    try (Descriptor _ =
        Bpf.loadXdp(Code.assemble(code -> code.exit(Xdp.PASS)), Bpf.PROGRAM_XDP_HAS_FRAGS)) {
      return true;
    } catch (IOException beforeLinux518) {
      return false;
    }
  }

  /** One interface's entry in the program array. Any thread may call. */
  public final class Slot implements AutoCloseable {
    private final int number;
    private final Consumer<Code> ownProgram;
    private @Nullable Descriptor own;
    private int port;
    private boolean held;

    /** The program that will run once the slot is no longer held. */
    private @Nullable Descriptor pending;

    private Slot(int number, Consumer<Code> ownProgram) throws IOException {
      this.number = number;
      this.ownProgram = ownProgram;
      try {
        own = load(ownProgram);
        Bpf.put(programs, Bpf.key(2 * number), own.number());
        Bpf.put(programs, Bpf.key(2 * number + 1), own.number());
      } catch (IOException e) {
        CloseHelper.close(own);
        release();
        throw e;
      }
    }

    /**
     * {@return the program to attach} It falls through to {@code whenEmpty} once the process has
     * ended.
     */
    public Consumer<Code> stub(Consumer<Code> whenEmpty) {
      return code -> {
        frame(code).prefetch();
        code.scope(() -> {
          Variable cpu = code.let(Helper.GET_SMP_PROCESSOR_ID.result());
          currentSlotOf(code, cpu)
              .set(code.context().u32(Xdp.INTERFACE).shiftLeft(Integer.SIZE).plus(number));
        });
        code.call(
            Helper.TAIL_CALL, code.context().address(), Value.of(programs), Value.of(2L * number));
        whenEmpty.accept(code);
      };
    }

    /** {@return a stub that passes every frame to Linux once the process has ended} */
    public Consumer<Code> stub() {
      return stub(code -> code.exit(Xdp.PASS));
    }

    public Consumer<Code> ownProgram() {
      return ownProgram;
    }

    /** Sets the port that this slot's frames belong to. Call it before {@link #run}. */
    public synchronized void setPort(int next) {
      port = next;
      if (own != null && !held) {
        ports.segment().setAtIndex(JAVA_INT, number, port);
      }
    }

    /** Installs a program for the next frame. Null installs the port's own program. */
    public synchronized void run(@Nullable Descriptor program) throws LinuxException {
      if (own != null && held) {
        CloseHelper.close(pending);
        pending = (program == null ? own : program).duplicate();
      } else if (own != null) {
        Bpf.put(programs, Bpf.key(2 * number), (program == null ? own : program).number());
      }
    }

    /** Keeps the present port and program until {@link #resume}, whatever is set meanwhile. */
    public synchronized void hold() {
      held = true;
    }

    public synchronized boolean isHeld() {
      return held;
    }

    public synchronized void resume() throws LinuxException {
      held = false;
      setPort(port);
      try (Descriptor program = pending) {
        pending = null;
        if (program != null) {
          run(program);
        }
      }
    }

    /**
     * Closes the slot of a stub that cannot be detached. The stub passes every frame to Linux from
     * now on, and the slot's number is never reused.
     */
    public synchronized void abandon() {
      held = false;
      setPort(NO_PORT);
      close();
    }

    @Override
    public synchronized void close() {
      if (own != null) {
        CloseHelper.closeAll(own, pending);
        own = null;
        pending = null;
        release();
      }
    }

    private void release() {
      for (int index = 2 * number; index < 2 * number + 2; index++) {
        try {
          Bpf.remove(programs, Bpf.key(index));
        } catch (LinuxException _) {
          // It was never filled.
        }
      }
      synchronized (taken) {
        taken.set(number, port == NO_PORT);
      }
    }
  }
}
