package dev.trieway.forwarder.linux;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class MessageBatchTest {
  private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();

  private final MessageBatch messages = new MessageBatch(1, 1);
  @AutoClose private DatagramSocket sink;
  @AutoClose private Socket socket;
  @AutoClose private Mapping memory;

  @BeforeEach
  void connect() throws IOException {
    sink = new DatagramSocket(new InetSocketAddress("127.0.0.1", 0));
    socket = Socket.open(Socket.AF_INET, Socket.SOCK_DGRAM, 0);
    socket.connect(SocketAddress.inet((InetSocketAddress) sink.getLocalSocketAddress()));
    memory = Mapping.anonymous(1 << 16);
  }

  /** The calls are too few for C2, which might hide an allocation. */
  @Test
  void allocatesNothingEvenBeforeItIsCompiled() {
    messages.set(0, 0, memory.address(), 64);
    allocatedByCalls();
    assertThat(allocatedByCalls()).as("bytes for 1,000 calls").isLessThan(10_000);
  }

  @Test
  void saysWhyASendFailed() {
    messages.set(0, 0, memory.address(), 1 << 16);
    assertThat(messages.send(socket, 0, 1)).isEqualTo(-Errno.EMSGSIZE);
  }

  private long allocatedByCalls() {
    long before = THREADS.getCurrentThreadAllocatedBytes();
    int sent = 0;
    for (int i = 0; i < 500; i++) {
      sent += messages.send(socket, 0, 1);
      messages.receive(socket, 1);
    }
    long bytes = THREADS.getCurrentThreadAllocatedBytes() - before;
    assertThat(sent).isEqualTo(500);
    return bytes;
  }
}
