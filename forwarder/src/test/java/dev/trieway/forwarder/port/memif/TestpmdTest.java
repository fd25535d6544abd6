package dev.trieway.forwarder.port.memif;

import static dev.trieway.forwarder.port.WireFrames.numbered;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.linux.Cpus;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.Probe;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** DPDK's memif driver as the peer, sending every frame back. */
@Tag("slow")
class TestpmdTest {
  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(strings = {"server", "client", "client,zero-copy=yes"})
  void framesComeBackUnchangedAlsoAfterTestpmdIsKilled(String testpmdRole) throws Exception {
    boolean server = !testpmdRole.equals("server");
    assumeTrue(Lab.isInstalled("dpdk-testpmd"), "dpdk-testpmd is not installed");
    String socket = folder.resolve("memif.sock").toString();
    byte[][] frames = {
      numbered(60, 0, 0), numbered(1514, 0, 1), numbered(9014, 0, 2), numbered(64, 0, 3)
    };
    // Two workers, and so more rings on offer than testpmd has queues.
    try (Probe port = new Probe(new MemifPort(socket, 5, server, _ -> true, _ -> {}), 2)) {
      for (int life = 0; life < 2; life++) {
        try (LabProcess testpmd = startTestpmd(socket, testpmdRole)) {
          port.awaitCarrier(true);
          for (int round = 0; round < 4; round++) {
            byte[][] batch = new byte[64][];
            for (int i = 0; i < batch.length; i++) {
              batch[i] = frames[i % frames.length];
            }
            echo(port, round % 2, batch);
          }
          testpmd.kill();
        }
        port.awaitCarrier(false);
        if (!server) {
          Files.delete(Path.of(socket));
        }
      }
    }
  }

  private static void echo(Probe port, int worker, byte[][] batch) throws Exception {
    // As the client, testpmd offers no buffers before its first poll.
    Deadline deadline = Deadline.after(Probe.PATIENCE);
    while (port.offer(worker, Offload.NONE, batch) == 0) {
      deadline.pause("testpmd offers no buffers");
    }
    for (byte[] frame : batch) {
      assertThat(port.next().bytes()).isEqualTo(frame);
    }
  }

  private LabProcess startTestpmd(String socket, String role) throws IOException {
    String command =
        """
        dpdk-testpmd --lcores=(0,1)@%d --no-pci --no-huge -m 128 --no-shconf --no-telemetry
        --single-file-segments
        --vdev=net_memif0,role=%s,id=5,socket-abstract=no,socket=%s
        -- --total-num-mbufs=4096 --forward-mode=io --no-flush-rx --disable-link-check
        """
            .formatted(Cpus.allowed().getLast(), role, socket);
    ProcessBuilder builder = new ProcessBuilder(command.strip().split("\\s+"));
    builder.environment().put("RUNTIME_DIRECTORY", folder.toString());
    return LabProcess.start(builder);
  }
}
