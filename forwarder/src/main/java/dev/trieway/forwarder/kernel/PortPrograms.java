package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.port.XdpHook;
import org.jspecify.annotations.Nullable;

/** What runs on one port's hook. Only the {@link ProgramLoader}'s thread writes it. */
final class PortPrograms {
  final XdpHook hook;

  /** The last spec that was tried, whether or not its program loaded. */
  @Nullable ProgramSpec spec;

  /** Null while the port's own program runs. */
  volatile ProgramLoader.@Nullable Loaded running;

  /** Beside Linux, a program that only filters. It runs whenever the full one cannot. */
  ProgramLoader.@Nullable Loaded filterOnly;

  /**
   * The spec of the attached program that outlives the process, or null if only the stub is
   * attached.
   */
  @Nullable ProgramSpec lingering;

  volatile @Nullable String fault;
  volatile @Nullable String filterFault;

  PortPrograms(int port, XdpHook hook) {
    this.hook = hook;
    hook.slot().setPort(port);
  }
}
