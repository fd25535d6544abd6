package dev.trieway.forwarder.port.pcap;

import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortContract;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.io.TempDir;

class PcapPortContractTest extends PortContract {
  @TempDir Path folder;

  /** A port plays one file, so the peer sends by plugging in a new port. */
  @Override
  protected Peer connect(Socket socket) throws Exception {
    Path out = folder.resolve("out.pcap");
    socket.plug(new PcapPort(LinkType.ETHERNET, null, out));
    return new Peer() {
      private List<byte[]> written = List.of();
      private int taken;

      @Override
      public void send(List<byte[]> frames) throws Exception {
        Path in = Files.write(Files.createTempFile(folder, "in", ""), Captures.pcap(frames));
        PcapPort port = new PcapPort(LinkType.ETHERNET, in, out);
        socket.plug(port);
        port.play().join();
        written = List.of();
        taken = 0;
      }

      @Override
      public byte[] receive(Duration timeout) throws Exception {
        if (taken == written.size()) {
          written = Captures.read(out, LinkType.ETHERNET);
        }
        return taken < written.size() ? written.get(taken++) : null;
      }

      @Override
      public void close() {}
    };
  }
}
