package dev.trieway.control.router;

import dev.trieway.control.cli.Log;
import dev.trieway.control.cli.Table;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.port.pcap.PcapPort;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.WeakHashMap;

/** Starts the inputs of {@code pcap} ports, each once, when all routes and ports are in place. */
final class CaptureInputs {
  private final Set<PcapPort> started = Collections.newSetFromMap(new WeakHashMap<>());

  void playNew(List<Port> ports) {
    for (Port port : ports) {
      if (port.driver() instanceof PcapPort pcap && started.add(pcap)) {
        // The future completes on a worker, which must not wait for the log.
        var _ =
            pcap.play()
                .whenCompleteAsync((frames, failure) -> {
                  if (failure != null) {
                    Log.error("port " + port.name(), failure);
                  } else if (frames > 0) {
                    Log.info("port " + port.name() + ": read " + Table.counted(frames, "frame"));
                  }
                });
      }
    }
  }
}
