package dev.trieway.forwarder.port.vxlan;

import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.raw.ChannelQueue;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.agrona.CloseHelper;

/**
 * Ethernet in UDP to one peer (RFC 7348). Each worker has a socket on the same address, and the
 * kernel picks among them by the source port, which a peer derives from the inner flow.
 */
public final class VxlanPort implements PortDriver {
  private static final int SO_REUSEPORT = 15;
  private static final int SOL_UDP = 17;
  private static final int UDP_NO_CHECK6_RX = 102;
  private static final int BUFFER_BYTES = 4 << 20;
  private static final int MAX_VNI = 0xFF_FFFF;

  private final SocketAddress listen;
  private final SocketAddress peer;
  private final int vni;
  private final List<VxlanSocket> sockets = new ArrayList<>();

  public VxlanPort(InetSocketAddress listen, InetSocketAddress peer, int vni) {
    this.listen = SocketAddress.inet(listen);
    this.peer = SocketAddress.inet(peer);
    this.vni = vni;
    if (this.listen.family() != this.peer.family()) {
      throw new IllegalArgumentException("listen and peer must be of one address family");
    }
    if (vni < 0 || vni > MAX_VNI) {
      throw new IllegalArgumentException("a VNI is from 0 to " + MAX_VNI + ", not " + vni);
    }
  }

  @Override
  public String type() {
    return "vxlan";
  }

  @Override
  public LinkType linkType() {
    return LinkType.ETHERNET;
  }

  /** A vxlan device on the same machine leaves the inner checksum to an offload that never runs. */
  @Override
  public Set<Feature> features() {
    return Set.of(Feature.UNMARKED_CHECKSUMS);
  }

  @Override
  public int maxFrameLength() {
    return VxlanSocket.MAX_FRAME;
  }

  @Override
  public void prepare(int workers) throws IOException {
    // With SO_REUSEPORT the bind would succeed even if another port had the address, so test it
    // without first.
    try (Socket alone = Socket.open(listen.family(), Socket.SOCK_DGRAM, 0)) {
      alone.bind(listen);
    }
    while (sockets.size() < workers) {
      Socket socket = Socket.open(listen.family(), Socket.SOCK_DGRAM, 0);
      try {
        socket.setOption(Socket.SOL_SOCKET, SO_REUSEPORT, workers > 1 ? 1 : 0);
        socket.setReceiveBuffer(BUFFER_BYTES);
        socket.setSendBuffer(BUFFER_BYTES);
        if (listen.family() == Socket.AF_INET6) {
          // Tunnel endpoints may leave the checksum out (RFC 6935), and many switches do.
          socket.setOption(SOL_UDP, UDP_NO_CHECK6_RX, 1);
        }
        socket.bind(listen);
        sockets.add(new VxlanSocket(socket, peer, vni));
      } catch (IOException e) {
        socket.close();
        throw e;
      }
    }
  }

  @Override
  public PortQueue open(QueueContext context) {
    return new ChannelQueue(sockets.get(context.worker()), context);
  }

  @Override
  public void close() {
    CloseHelper.closeAll(sockets);
  }
}
