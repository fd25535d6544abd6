package dev.trieway.bench.traffic;

import dev.trieway.forwarder.lab.Namespace;
import dev.trieway.forwarder.linux.MessageBatch;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import dev.trieway.forwarder.port.PacketBatch;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.util.ArrayList;
import java.util.List;

/** A link of sockets, driven by {@code sendmmsg} and {@code recvmmsg}. */
public final class SocketLink implements Link {
  private static final int SLOT_BYTES = 2048 + 64;
  private static final int BUFFER_BYTES = 8 << 20;
  private static final int SOL_PACKET = 263;
  private static final int PACKET_QDISC_BYPASS = 20;

  private final boolean ethernet;
  private final Socket sender;
  private final Socket[] receivers;
  private final MemorySegment slots =
      Arena.ofAuto().allocate(SLOT_BYTES * PacketBatch.CAPACITY, 64);
  private final MessageBatch outgoing = new MessageBatch(PacketBatch.CAPACITY, 1);
  private final MessageBatch incoming = new MessageBatch(PacketBatch.CAPACITY, 1);
  private final PacketBatch arrived = new PacketBatch();

  private SocketLink(boolean ethernet, Socket sender, List<Socket> receivers) throws IOException {
    this.ethernet = ethernet;
    this.sender = sender;
    this.receivers = receivers.toArray(Socket[]::new);
    sender.setSendBuffer(BUFFER_BYTES);
    for (Socket receiver : receivers) {
      receiver.setReceiveBuffer(BUFFER_BYTES);
    }
    for (int i = 0; i < PacketBatch.CAPACITY; i++) {
      incoming.set(i, 0, slot(i), SLOT_BYTES);
    }
  }

  /** Bare IP packets in datagrams, sent from the first of our addresses. */
  public static Link udp(List<InetSocketAddress> ours, InetSocketAddress target)
      throws IOException {
    List<Socket> sockets = new ArrayList<>();
    for (InetSocketAddress address : ours) {
      sockets.add(Socket.open(Socket.AF_INET, Socket.SOCK_DGRAM, 0));
      sockets.getLast().bind(SocketAddress.inet(address));
    }
    sockets.getFirst().connect(SocketAddress.inet(target));
    return new SocketLink(false, sockets.getFirst(), sockets);
  }

  /** IPv4 frames that leave one test host, and arrive on interfaces of another. */
  public static Link ethernet(Namespace from, String device, Namespace to, List<String> devices)
      throws IOException {
    Socket sender = from.call(() -> raw(device, 0));
    sender.setOption(SOL_PACKET, PACKET_QDISC_BYPASS, 1);
    List<Socket> receivers = new ArrayList<>();
    for (String each : devices) {
      receivers.add(to.call(() -> raw(each, Frames.etherType(false))));
    }
    return new SocketLink(true, sender, receivers);
  }

  private static Socket raw(String device, int etherType) throws IOException {
    Socket socket = Socket.open(Socket.AF_PACKET, Socket.SOCK_RAW, 0);
    socket.bind(SocketAddress.packet(NetworkInterface.getByName(device).getIndex(), etherType));
    return socket;
  }

  @Override
  public boolean isEthernet() {
    return ethernet;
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
