package dev.trieway.control.router;

import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Log;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.port.pcap.PcapPort;
import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.Set;
import java.util.WeakHashMap;

/** Starts the inputs of {@code pcap} ports, and logs what becomes of their files. */
final class CapturePorts {
  private static final Duration OUTPUT_POLL = Duration.ofSeconds(1);

  private final Router router;
  private final Set<PcapPort> started = Collections.newSetFromMap(new WeakHashMap<>());

  CapturePorts(Router router) {
    this.router = router;
  }

  /** Starts each port once. Call it when all routes and ports are in place. */
  void startNew() {
    for (Port port : router.dataplane().ports()) {
      if (port.driver() instanceof PcapPort pcap && started.add(pcap)) {
        play(port, pcap);
        watchOutput(port, pcap);
      }
    }
  }

  /** The future completes on a worker, which must not wait for the log. */
  private static void play(Port port, PcapPort pcap) {
    var _ =
        pcap.play()
            .whenCompleteAsync((frames, failure) -> {
              if (failure != null) {
                Log.error("port " + port.name(), failure);
              } else if (frames > 0) {
                Log.info("port " + port.name() + ": read " + Amounts.counted(frames, "frame"));
              }
            });
  }

  private void watchOutput(Port port, PcapPort pcap) {
    IOException failure = pcap.writeFailure();
    if (failure != null) {
      Log.error("port " + port.name() + " drops all that it should send", failure);
    } else if (router.dataplane().ports().contains(port)) {
      router.loop().after(OUTPUT_POLL, () -> watchOutput(port, pcap));
    }
  }
}
