package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Dispatcher;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.LinuxException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The thread that loads programs and puts them in the ports' slots. The verifier takes tens of
 * milliseconds for each, so the thread holds no lock, and loads each blueprint once for all ports.
 */
final class ProgramLoader implements AutoCloseable {
  /** A program in the kernel, and how many instructions the verifier walked for it. */
  record Loaded(ProgramSpec plan, Descriptor program, int verified) {}

  private final Dispatcher dispatcher;
  private final Supplier<Map<PortPrograms, ProgramSpec>> plans;
  private final ExecutorService thread =
      Executors.newSingleThreadExecutor(
          Thread.ofPlatform().daemon().name("trieway-programs").factory());
  private final Map<ProgramSpec, Loaded> loaded = new HashMap<>();

  /** Those of the present round, so that no program is refused once for each port. */
  private final Map<ProgramSpec, IOException> refusals = new HashMap<>();

  /** The round that has been asked for and has not begun. */
  private @Nullable CompletableFuture<@Nullable Void> next;

  ProgramLoader(Dispatcher dispatcher, Supplier<Map<PortPrograms, ProgramSpec>> plans) {
    this.dispatcher = dispatcher;
    this.plans = plans;
  }

  /** Has the programs follow the plans soon. */
  void request() {
    var _ = nextRound();
  }

  /** Returns when they follow the plans as they are now. */
  void await() {
    nextRound().join();
  }

  @Override
  public void close() {
    await();
    synchronized (this) {
      thread.shutdown();
    }
  }

  private synchronized CompletableFuture<@Nullable Void> nextRound() {
    if (thread.isShutdown()) {
      return CompletableFuture.completedFuture(null);
    }
    if (next == null) {
      CompletableFuture<@Nullable Void> round = new CompletableFuture<>();
      next = round;
      thread.execute(() -> run(round));
    }
    return next;
  }

  private void run(CompletableFuture<@Nullable Void> round) {
    synchronized (this) {
      next = null;
    }
    try {
      follow(plans.get());
      round.complete(null);
    } catch (RuntimeException | Error e) {
      round.completeExceptionally(e);
      throw e;
    }
  }

  private void follow(Map<PortPrograms, ProgramSpec> wanted) {
    refusals.clear();
    List<PortPrograms> changed = new ArrayList<>();
    wanted.forEach((attachment, plan) -> {
      if (!plan.equals(attachment.plan)) {
        attachment.plan = plan;
        renewGuard(attachment, plan);
        install(attachment, plan);
        changed.add(attachment);
      }
    });
    // Last, since it is slow, and no frame waits for it.
    changed.stream().filter(each -> each.hook.lingers()).forEach(this::renewLingering);

    Set<Loaded> used = Collections.newSetFromMap(new IdentityHashMap<>());
    for (PortPrograms attachment : wanted.keySet()) {
      Stream.of(attachment.running, attachment.guard).filter(Objects::nonNull).forEach(used::add);
    }
    loaded.values().stream()
        .filter(each -> !used.contains(each))
        .forEach(each -> each.program.close());
    loaded.values().retainAll(used);
  }

  /** If the new one cannot be had, the old one stays, since old rules are better than none. */
  private void renewGuard(PortPrograms attachment, ProgramSpec plan) {
    try {
      attachment.guard =
          plan.besideLinux() && plan.filters() != null ? load(plan.onlyFiltering()) : null;
      attachment.guardFault = null;
    } catch (IOException e) {
      attachment.guardFault = e.getMessage();
    }
  }

  /** A program that cannot follow the tables must not go on with the old ones. */
  private void install(PortPrograms attachment, ProgramSpec plan) {
    try {
      run(attachment, plan.tries().isEmpty() ? attachment.guard : load(plan));
      attachment.fault = null;
    } catch (IOException e) {
      fail(attachment, e);
    }
  }

  /**
   * A slot is emptied when the process ends, so what is to outlast it must stand behind the stub in
   * the attached program. That needs no taps, and so a trace attaches nothing.
   */
  private void renewLingering(PortPrograms attachment) {
    Loaded running = attachment.running;
    ProgramSpec plan = running == null ? null : running.plan.withoutTaps();
    if (Objects.equals(plan, attachment.lingering)) {
      return;
    }
    try {
      reattach(attachment, plan);
    } catch (IOException e) {
      fail(attachment, e);
      try {
        reattach(attachment, attachment.guard == null ? null : attachment.guard.plan);
      } catch (IOException interfaceGone) {
        attachment.guardFault = interfaceGone.getMessage();
      }
    }
  }

  private void reattach(PortPrograms attachment, @Nullable ProgramSpec plan) throws IOException {
    Dispatcher.Slot slot = attachment.hook.slot();
    try (Descriptor program =
        dispatcher.load(
            plan == null ? slot.stub() : slot.stub(Program.lingering(plan, dispatcher)))) {
      attachment.hook.reattach(program);
      attachment.lingering = plan;
    }
  }

  private static void fail(PortPrograms attachment, IOException cause) {
    attachment.fault = String.valueOf(cause.getMessage());
    try {
      run(attachment, attachment.guard);
    } catch (LinuxException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static void run(PortPrograms attachment, @Nullable Loaded program) throws LinuxException {
    attachment.hook.slot().run(program == null ? null : program.program);
    attachment.running = program;
  }

  private Loaded load(ProgramSpec plan) throws IOException {
    IOException refusal = refusals.get(plan);
    if (refusal != null) {
      throw refusal;
    }
    Loaded known = loaded.get(plan);
    if (known == null) {
      try {
        Descriptor program = dispatcher.load(Program.of(plan, dispatcher));
        known = new Loaded(plan, program, Bpf.describe(program).verifiedInstructions());
        loaded.put(plan, known);
      } catch (IOException e) {
        refusals.put(plan, e);
        throw e;
      }
    }
    return known;
  }
}
