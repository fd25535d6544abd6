package dev.trieway.forwarder.port;

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.linux.Descriptor;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A port's place for an XDP program. Between the kernel path's programs the port runs its own. */
public interface XdpHook {
  int interfaceIndex();

  /** {@return whether a program runs in the driver} Elsewhere Linux hides too much of a frame. */
  boolean isNative();

  /** {@return why it is not native, with the mend} */
  default String refusal() {
    return "its driver cannot run XDP";
  }

  /** Writes the code for a frame that the kernel path leaves alone. R6 holds the context. */
  void handOver(Assembler code);

  /** Runs this program from the next frame on, or with null the port's own. */
  void run(@Nullable Descriptor program) throws IOException;

  /** {@return how many frames the interface has dropped on their way out since the port opened} */
  long droppedSends();
}
