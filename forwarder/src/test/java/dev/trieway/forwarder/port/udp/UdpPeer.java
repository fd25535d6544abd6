package dev.trieway.forwarder.port.udp;

import dev.trieway.forwarder.port.PortContract;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;

/** A plain socket on loopback, and a port that sends to it. */
final class UdpPeer implements PortContract.Peer, AutoCloseable {
  final UdpPort port;
  private final DatagramSocket socket;
  private final byte[] buffer = new byte[1 << 16];

  UdpPeer(InetAddress loopback) throws IOException {
    InetSocketAddress anyPort = new InetSocketAddress(loopback, 0);
    socket = new DatagramSocket(anyPort);
    socket.setReceiveBufferSize(1 << 20);
    port = new UdpPort(anyPort, (InetSocketAddress) socket.getLocalSocketAddress(), List.of());
  }

  @Override
  public void send(List<byte[]> frames) throws IOException {
    for (byte[] frame : frames) {
      socket.send(new DatagramPacket(frame, frame.length, port.localAddress()));
    }
  }

  @Override
  public byte[] receive(Duration timeout) throws IOException {
    DatagramPacket datagram = new DatagramPacket(buffer, buffer.length);
    socket.setSoTimeout((int) timeout.toMillis());
    try {
      socket.receive(datagram);
      return Arrays.copyOf(buffer, datagram.getLength());
    } catch (SocketTimeoutException e) {
      return null;
    }
  }

  @Override
  public void close() {
    socket.close();
  }
}
