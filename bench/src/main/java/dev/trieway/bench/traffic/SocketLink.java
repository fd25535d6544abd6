package dev.trieway.bench.traffic;

import dev.trieway.forwarder.lab.Namespace;
import dev.trieway.forwarder.linux.MessageBatch;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import dev.trieway.forwarder.port.PacketBatch;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.NetworkInterface;
import java.util.List;

/** A link of sockets, driven by {@code sendmmsg} and {@code recvmmsg}. */
public final class SocketLink implements GeneratorLink {
  private static final int SLOT_BYTES = 2048 + 64;
  private static final int BUFFER_BYTES = 8 << 20;
  private static final int SOL_PACKET = 263;
  private static final int PACKET_QDISC_BYPASS = 20;

  private final Socket sender;
  private final Socket[] receivers;
  private final MemorySegment slots =
      Arena.ofAuto().allocate(SLOT_BYTES * PacketBatch.CAPACITY, 64);
  private final MessageBatch outgoing = new MessageBatch(PacketBatch.CAPACITY, 1);
  private final MessageBatch incoming = new MessageBatch(PacketBatch.CAPACITY, 1);
  private final PacketBatch arrived = new PacketBatch();

  /** Sends from one test host's interface, and receives on interfaces of another. */
  public SocketLink(Namespace from, String device, Namespace to, List<String> devices)
      throws IOException {
    sender = from.call(() -> raw(device, 0));
    sender.setOption(SOL_PACKET, PACKET_QDISC_BYPASS, 1);
    sender.setSendBuffer(BUFFER_BYTES);
    receivers = new Socket[devices.size()];
    for (int port = 0; port < receivers.length; port++) {
      String name = devices.get(port);
      receivers[port] = to.call(() -> raw(name, GeneratedFrames.ETHER_TYPE));
      receivers[port].setReceiveBuffer(BUFFER_BYTES);
    }
    for (int i = 0; i < PacketBatch.CAPACITY; i++) {
      incoming.set(i, 0, slot(i), SLOT_BYTES);
    }
  }

  private static Socket raw(String device, int etherType) throws IOException {
    Socket socket = Socket.open(Socket.AF_PACKET, Socket.SOCK_RAW, 0);
    socket.bind(SocketAddress.packet(NetworkInterface.getByName(device).getIndex(), etherType));
    return socket;
  }

  @Override
  public int window() {
    return 256;
  }

  @Override
  public void send(PacketBatch frames) {
    for (int i = 0; i < frames.size(); i++) {
      outgoing.set(i, 0, frames.address(i), frames.length(i));
    }
    outgoing.send(sender, 0, frames.size());
  }

  @Override
  public void poll(Receiver receiver) {
    for (int port = 0; port < receivers.length; port++) {
      // Draining more than is sent in a cycle keeps the window from filling up on our side.
      int count = PacketBatch.CAPACITY;
      for (int left = window(); left > 0 && count == PacketBatch.CAPACITY; left -= count) {
        count = incoming.receive(receivers[port], PacketBatch.CAPACITY);
        arrived.clear();
        for (int i = 0; i < count; i++) {
          arrived.add(slot(i), incoming.length(i));
        }
        if (count > 0) {
          receiver.receive(arrived, port);
        }
      }
    }
  }

  private long slot(int index) {
    return slots.address() + (long) index * SLOT_BYTES;
  }

  @Override
  public void close() {
    sender.close();
    for (Socket receiver : receivers) {
      receiver.close();
    }
  }
}
