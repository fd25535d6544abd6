package dev.trieway.forwarder.port;

import dev.trieway.forwarder.bpf.Dispatcher;
import dev.trieway.forwarder.linux.Descriptor;
import java.io.IOException;

/** A port's place for an XDP program. Between the kernel path's programs the port runs its own. */
public interface XdpHook {
  int interfaceIndex();

  /** {@return whether a program runs in the driver} Elsewhere Linux hides too much of a frame. */
  boolean isNative();

  /** {@return why it is not native, with the mend} */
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
