package dev.trieway.forwarder.port;

import dev.trieway.forwarder.bpf.Dispatcher;
import dev.trieway.forwarder.linux.Descriptor;
import java.io.IOException;

/**
 * A port's XDP attachment point. While the kernel path has no program there, the port's own runs.
 */
public interface XdpHook {
  int interfaceIndex();

  /**
   * {@return whether a program is attached in native (driver) mode} Generic XDP hides too much of a
   * frame to be used.
   */
  boolean isNative();

  /** {@return why no program is attached in native mode, and how to fix that} */
  String refusal();

  /** {@return where the attached stub finds the program to run} */
  Dispatcher.Slot slot();

  /** {@return whether what is attached outlasts the process} */
  boolean lingers();

  /** Replaces what is attached, on a hook that lingers. Some drivers drop the carrier. */
  void reattach(Descriptor program) throws IOException;

  /** {@return how many redirected frames the interface has lost since the port opened} */
  long failedRedirects();
}
