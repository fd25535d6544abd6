package dev.trieway.forwarder.port.memory;

import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortContract;
import java.time.Duration;
import java.util.List;

class MemoryPortTest extends PortContract {
  @Override
  protected Peer connect(Socket socket) throws Exception {
    MemoryPort port = new MemoryPort(LinkType.ETHERNET);
    socket.plug(port);
    return new Peer() {
      @Override
      public void send(List<byte[]> frames) {
        port.inject(frames.toArray(byte[][]::new));
      }

      @Override
      public byte[] receive(Duration timeout) throws InterruptedException {
        MemoryPort.Frame frame = port.poll(timeout);
        return frame == null ? null : frame.bytes();
      }

      @Override
      public void close() {}
    };
  }
}
