package dev.trieway.forwarder.port.udp;

import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.port.PortContract;
import java.net.InetAddress;

class UdpPortContractTest extends PortContract {
  @Override
  protected Peer connect(Socket socket) throws Exception {
    UdpPeer peer = new UdpPeer(InetAddress.ofLiteral("127.0.0.1"));
    socket.plug(peer.port);
    return peer;
  }
}
