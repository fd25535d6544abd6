package dev.trieway.control;

import dev.trieway.control.tools.PrivateLoopback;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** The far end of a {@code udp} port, on loopback. */
public final class UdpPeer implements AutoCloseable {
  private final String name;
  private final InetSocketAddress routerAddress = PrivateLoopback.next();
  private final DatagramSocket socket;

  public UdpPeer(String name) {
    this.name = name;
    try {
      socket = new DatagramSocket(0, InetAddress.getLoopbackAddress());
      socket.setSoTimeout((int) Trieway.PATIENCE.toMillis());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** {@return a UDP packet from a test address to port 9, with a TTL of 64} */
  public static byte[] packet(String destination) {
    Address to = Address.parse(destination);
    ByteBuffer packet = ByteBuffer.allocate(to.family() == Family.IPV4 ? 28 : 48);
    if (to.family() == Family.IPV4) {
      packet.putInt(0x4500_001c).putInt(0).putInt(0x4011_0000);
      packet.put(Address.parse("198.18.0.2").toBytes()).put(to.toBytes());
      int sum = 0;
      for (int at = 0; at < 20; at += 2) {
        sum += packet.getChar(at);
      }
      packet.putShort(10, (short) ~(sum % 0xffff));
    } else {
      packet.putInt(0x6000_0000).putInt(0x0008_1140);
      packet.put(Address.parse("2001:2::2").toBytes()).put(to.toBytes());
    }
    return packet.putShort((short) 4000).putShort((short) 9).putShort((short) 8).array();
  }

  /** {@return the router's {@code [[port]]} section} More keys may follow it. */
  public String toml() {
    return "[[port]]\nname = '%s'\ntype = 'udp'\nlisten = '%s'\npeer = '127.0.0.1:%d'\n"
        .formatted(name, PrivateLoopback.text(routerAddress), socket.getLocalPort());
  }

  /** {@return the address on which the router listens} */
  public InetSocketAddress routerAddress() {
    return routerAddress;
  }

  /** Sends the router one {@link #packet}. */
  public void send(String destination) {
    byte[] bytes = packet(destination);
    try {
      socket.send(new DatagramPacket(bytes, bytes.length, routerAddress));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** {@return the destination of the next packet from the router} It fails if none comes. */
  public String receive() {
    DatagramPacket datagram = new DatagramPacket(new byte[2048], 2048);
    try {
      socket.receive(datagram);
    } catch (IOException e) {
      throw new UncheckedIOException("waiting for a packet from port " + name, e);
    }
    byte[] ip = datagram.getData();
    return Address.of(
            ip[0] >> 4 == 4 ? Arrays.copyOfRange(ip, 16, 20) : Arrays.copyOfRange(ip, 24, 40))
        .toString();
  }

  @Override
  public void close() {
    socket.close();
  }
}
