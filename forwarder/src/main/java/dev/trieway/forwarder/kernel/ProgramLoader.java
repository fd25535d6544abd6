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
 * The thread that loads programs and installs them in the ports' slots. The verifier takes tens of
 * milliseconds for each, so the thread holds no lock, and ports with equal specs share one program.
 */
final class ProgramLoader implements AutoCloseable {
  /** A loaded program, and how many instructions the verifier processed for it. */
  record Loaded(ProgramSpec spec, Descriptor program, int verified) {}

  private final Dispatcher dispatcher;
  private final Supplier<Map<PortPrograms, ProgramSpec>> specs;
  private final ExecutorService thread =
      Executors.newSingleThreadExecutor(
          Thread.ofPlatform().daemon().name("trieway-programs").factory());
  private final Map<ProgramSpec, Loaded> loaded = new HashMap<>();

  /**
   * The load failures of the current round, so that a failing spec is tried once and not for each
   * port.
   */
  private final Map<ProgramSpec, IOException> refusals = new HashMap<>();

  /** The round that has been requested and has not begun. */
  private @Nullable CompletableFuture<@Nullable Void> next;

  ProgramLoader(Dispatcher dispatcher, Supplier<Map<PortPrograms, ProgramSpec>> specs) {
    this.dispatcher = dispatcher;
    this.specs = specs;
  }

  /** Schedules a round that brings the programs up to date with their specs. */
  void request() {
    var _ = nextRound();
  }

  /** Waits until the programs match the current specs. */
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
      reconcile(specs.get());
      round.complete(null);
    } catch (RuntimeException | Error e) {
      round.completeExceptionally(e);
      throw e;
    }
  }

  private void reconcile(Map<PortPrograms, ProgramSpec> wanted) {
    refusals.clear();
    List<PortPrograms> changed = new ArrayList<>();
    wanted.forEach((port, spec) -> {
      if (!spec.equals(port.spec)) {
        port.spec = spec;
        renewFilterOnly(port, spec);
        install(port, spec);
        changed.add(port);
      }
    });
    // Last, since it is slow, and no frame waits for it.
    changed.stream().filter(each -> each.hook.lingers()).forEach(this::renewLingering);

    Set<Loaded> used = Collections.newSetFromMap(new IdentityHashMap<>());
    for (PortPrograms port : wanted.keySet()) {
      Stream.of(port.running, port.filterOnly).filter(Objects::nonNull).forEach(used::add);
    }
    loaded.values().stream()
        .filter(each -> !used.contains(each))
        .forEach(each -> each.program.close());
    loaded.values().retainAll(used);
  }

  /**
   * If the new filter-only program fails to load, the old one stays, since old rules are better
   * than none.
   */
  private void renewFilterOnly(PortPrograms port, ProgramSpec spec) {
    try {
      port.filterOnly =
          spec.besideLinux() && spec.filters() != null ? load(spec.onlyFiltering()) : null;
      port.filterFault = null;
    } catch (IOException e) {
      port.filterFault = e.getMessage();
    }
  }

  /**
   * If the new program fails to load, the old one is removed, since it would forward by outdated
   * tables.
   */
  private void install(PortPrograms port, ProgramSpec spec) {
    try {
      run(port, spec.tries().isEmpty() ? port.filterOnly : load(spec));
      port.fault = null;
    } catch (IOException e) {
      fail(port, e);
    }
  }

  /**
   * Linux empties the slots when the process ends, so a lingering program must be part of the
   * attached program, after the stub's tail call. It has no taps, so starting a trace does not
   * reattach it.
   */
  private void renewLingering(PortPrograms port) {
    Loaded running = port.running;
    ProgramSpec spec = running == null ? null : running.spec.withoutTaps();
    if (Objects.equals(spec, port.lingering)) {
      return;
    }
    try {
      reattach(port, spec);
    } catch (IOException e) {
      fail(port, e);
      try {
        reattach(port, port.filterOnly == null ? null : port.filterOnly.spec);
      } catch (IOException interfaceGone) {
        port.filterFault = interfaceGone.getMessage();
      }
    }
  }

  private void reattach(PortPrograms port, @Nullable ProgramSpec spec) throws IOException {
    Dispatcher.Slot slot = port.hook.slot();
    try (Descriptor program =
        dispatcher.load(
            spec == null ? slot.stub() : slot.stub(Program.lingering(spec, dispatcher)))) {
      port.hook.reattach(program);
      port.lingering = spec;
    }
  }

  private static void fail(PortPrograms port, IOException cause) {
    port.fault = String.valueOf(cause.getMessage());
    try {
      run(port, port.filterOnly);
    } catch (LinuxException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static void run(PortPrograms port, @Nullable Loaded program) throws LinuxException {
    port.hook.slot().run(program == null ? null : program.program);
    port.running = program;
  }

  private Loaded load(ProgramSpec spec) throws IOException {
    IOException refusal = refusals.get(spec);
    if (refusal != null) {
      throw refusal;
    }
    Loaded known = loaded.get(spec);
    if (known == null) {
      try {
        Descriptor program = dispatcher.load(Program.of(spec, dispatcher));
        known = new Loaded(spec, program, Bpf.describe(program).verifiedInstructions());
        loaded.put(spec, known);
      } catch (IOException e) {
        refusals.put(spec, e);
        throw e;
      }
    }
    return known;
  }
}
