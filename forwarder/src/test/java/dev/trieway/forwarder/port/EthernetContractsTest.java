package dev.trieway.forwarder.port;

import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.port.memif.MemifPort;
import dev.trieway.forwarder.port.packet.PacketPort;
import dev.trieway.forwarder.port.vxlan.VxlanPort;
import dev.trieway.forwarder.port.xdp.XdpPortTest;
import dev.trieway.forwarder.port.xdp.XdpSupport;
import java.net.InetSocketAddress;
import java.util.UUID;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Tag;

/** The port contract, for the kinds of port that carry Ethernet. */
@Tag("slow")
class EthernetContractsTest {
  @Nested
  class Packet extends PortContract {
    @Override
    protected Peer connect(Socket socket) throws Exception {
      return overVeth(socket, new PacketPort("eth0"));
    }
  }

  @Nested
  class Xdp extends PortContract {
    @Override
    protected Peer connect(Socket socket) throws Exception {
      return overVeth(socket, XdpPortTest.create("eth0", XdpSupport.FULL));
    }
  }

  @Nested
  class Vxlan extends PortContract {
    @Override
    protected Peer connect(Socket socket) throws Exception {
      InetSocketAddress ours = new InetSocketAddress("127.0.0.1", 4789);
      InetSocketAddress theirs = new InetSocketAddress("127.0.0.2", 4789);
      Veth veth = new Veth();
      veth.near.call(() -> socket.plug(new VxlanPort(ours, theirs, 1)));
      return new ProbePeer(veth.probe(new VxlanPort(theirs, ours, 1), 1), veth);
    }
  }

  @Nested
  class MemifServer extends PortContract {
    @Override
    protected Peer connect(Socket socket) throws Exception {
      return overMemif(socket, true);
    }
  }

  @Nested
  class MemifClient extends PortContract {
    @Override
    protected Peer connect(Socket socket) throws Exception {
      return overMemif(socket, false);
    }
  }

  private static PortContract.Peer overVeth(PortContract.Socket socket, PortDriver driver)
      throws Exception {
    Veth veth = new Veth();
    veth.near.call(() -> socket.plug(driver));
    return new ProbePeer(veth.peer(), veth);
  }

  private static PortContract.Peer overMemif(PortContract.Socket socket, boolean server)
      throws Exception {
    String name = "@trieway-test-" + UUID.randomUUID();
    socket.plug(new MemifPort(name, 0, server, _ -> true, _ -> {}));
    Probe peer = new Probe(new MemifPort(name, 0, !server, _ -> true, _ -> {}), 1);
    peer.awaitCarrier(true);
    return new ProbePeer(peer, () -> {});
  }
}
