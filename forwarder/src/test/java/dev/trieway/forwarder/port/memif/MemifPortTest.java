package dev.trieway.forwarder.port.memif;

import static dev.trieway.forwarder.port.WireFrames.numbered;
import static dev.trieway.forwarder.port.WireFrames.serial;
import static dev.trieway.forwarder.port.WireFrames.series;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.Probe;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class MemifPortTest {
  private Path socket;

  @BeforeEach
  void nameSocket(@TempDir Path folder) {
    socket = folder.resolve("memif.sock");
  }

  @Test
  void carriesPlainAndChainedFramesBothWaysPastTheIndexesWrap() throws Exception {
    int[] lengths = {46, 64, 2047, 2048, 2049, 4096, 9014, 60, 65_535, 64};
    byte[][] frames = new byte[lengths.length][];
    for (int i = 0; i < frames.length; i++) {
      frames[i] = numbered(lengths[i], 0, i);
    }
    try (Probe server = port(0, true, 1);
        Probe client = port(0, false, 1)) {
      awaitCarriers(server, client);
      for (int round = 0; round < 1500; round++) {
        server.send(frames);
        client.send(frames);
        for (byte[] frame : frames) {
          assertThat(server.next().bytes()).isEqualTo(frame);
          assertThat(client.next().bytes()).isEqualTo(frame);
        }
      }
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aFullRingRefusesFramesAndLosesNone(boolean toServer) throws Exception {
    try (Probe sender = port(0, !toServer, 1);
        Probe receiver = port(0, toServer, 1)) {
      awaitCarriers(sender, receiver);
      int[] taken = {0};
      receiver.whileStalled(() -> {
        for (int i = 0; i < 1000; i++) {
          taken[0] += sender.offer(0, Offload.NONE, numbered(5000, 0, taken[0]));
        }
      });
      assertThat(taken[0]).isEqualTo(2048 / 3);
      for (int i = 0; i < taken[0]; i++) {
        assertThat(receiver.next().bytes()).isEqualTo(numbered(5000, 0, i));
      }
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void thePeerMayRestart(boolean server) throws Exception {
    try (Probe port = port(0, server, 1)) {
      for (int life = 0; life < 2; life++) {
        assertThat(port.offer(0, Offload.NONE, numbered(64, 0, 0))).isZero();
        try (Probe peer = port(0, !server, 1)) {
          awaitCarriers(port, peer);
          exchange(port, peer);
        }
        port.awaitCarrier(false);
      }
    }
    assertThat(socket).doesNotExist();
  }

  @Test
  void asksForInterruptsOnlyWhileItSleeps() throws Exception {
    try (Probe port = port(0, true, 1);
        MemifConnection peer =
            new MemifClient(socket.toString(), 0, 1, _ -> true).connect(Probe.PATIENCE)) {
      port.awaitCarrier(true);
      TestRouter.await("a request for interrupts", peer.rings(true).getFirst()::wantsInterrupts);
      port.awaitAsleep();

      MemifRing toPeer = peer.rings(false).getFirst();
      port.send(numbered(64, 0, 0));
      assertThat(toPeer.doorbell().awaitReadable(Duration.ZERO)).isFalse();
      peer.receivers().getFirst().wantInterrupts(true);
      port.send(numbered(64, 0, 1));
      assertThat(toPeer.doorbell().awaitReadable(Duration.ZERO)).isTrue();
    }
  }

  @ParameterizedTest
  @CsvSource({"3, 1", "1, 3", "2, 2"})
  void everyWorkerSendsWhateverTheNumberOfRings(int serverWorkers, int clientWorkers)
      throws Exception {
    try (Probe server = port(0, true, serverWorkers);
        Probe client = port(0, false, clientWorkers)) {
      awaitCarriers(server, client);
      for (int worker = 0; worker < serverWorkers; worker++) {
        server.offer(worker, Offload.NONE, numbered(64, 0, worker));
        assertThat(client.next().worker()).isEqualTo(worker % clientWorkers);
      }
      for (int worker = 0; worker < clientWorkers; worker++) {
        client.offer(worker, Offload.NONE, numbered(64, 0, worker));
        assertThat(server.next().worker()).isEqualTo(worker % serverWorkers);
      }
    }
  }

  @Test
  void aServerFindsBuffersAsSoonAsItIsConnected() throws Exception {
    try (MemifEndpoint server = MemifEndpoint.server(socket.toString(), 0);
        Probe client = port(0, false, 1);
        MemifConnection connection = server.connect(Probe.PATIENCE)) {
      assertThat(connection.senders().getFirst().room()).isEqualTo(2048);
      client.awaitCarrier(true);
    }
  }

  @Test
  void serversShareASocketByTheirIds() throws Exception {
    try (Probe first = port(1, true, 1);
        Probe second = port(-1, true, 1);
        Probe toSecond = port(-1, false, 1);
        Probe toFirst = port(1, false, 1)) {
      awaitCarriers(first, second, toFirst, toSecond);
      exchange(first, toFirst);
      exchange(second, toSecond);
      assertThatIOException().isThrownBy(() -> port(1, true, 1)).withMessageContaining("is taken");
      assertThatIOException()
          .isThrownBy(
              () -> new MemifClient(socket.toString(), 7, 1, _ -> true).connect(Probe.PATIENCE))
          .withMessageContaining("no port has id 7");
    }
  }

  @Test
  void replacesAnAbandonedSocketButNoOtherFile() throws Exception {
    Files.writeString(socket, "precious");
    assertThatIOException().isThrownBy(() -> port(0, true, 1)).withMessageContaining("in use");
    assertThat(socket).hasContent("precious");
    Files.delete(socket);

    try (Socket other = Socket.open(Socket.AF_UNIX, Socket.SOCK_SEQPACKET, 0)) {
      other.bind(SocketAddress.unix(socket.toString()));
      other.listen();
      assertThatIOException().isThrownBy(() -> port(0, true, 1)).withMessageContaining("in use");
    }
    try (Probe server = port(0, true, 1);
        Probe client = port(0, false, 1)) {
      awaitCarriers(server, client);
      exchange(server, client);
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aPeerWhoseUserIsNotAdmittedIsRefused(boolean server) throws Exception {
    BlockingQueue<String> log = new LinkedBlockingQueue<>();
    try (Probe _ = new Probe(new MemifPort(socket.toString(), 0, server, _ -> false, log::add), 1);
        Probe _ = port(0, !server, 1)) {
      assertThat(log.poll(Probe.PATIENCE.toSeconds(), TimeUnit.SECONDS))
          .contains("refused a peer of uid " + Files.getAttribute(socket, "unix:uid"));
    }
  }

  private Probe port(int id, boolean server, int workers) throws IOException {
    return new Probe(new MemifPort(socket.toString(), id, server, _ -> true, _ -> {}), workers);
  }

  private static void awaitCarriers(Probe... ports) throws IOException {
    for (Probe port : ports) {
      port.awaitCarrier(true);
    }
  }

  private static void exchange(Probe a, Probe b) throws InterruptedException {
    a.send(series(2, 64));
    b.send(series(1, 64));
    List<Integer> serials = new ArrayList<>();
    for (Probe receiver : List.of(b, b, a)) {
      serials.add(serial(receiver.next().bytes()));
    }
    assertThat(serials).containsExactly(0, 1, 0);
  }
}
