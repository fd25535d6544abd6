package dev.trieway.forwarder.port.packet;

import dev.trieway.forwarder.linux.Capability;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import java.io.IOException;

/** The socket options of packet(7). */
final class PacketOptions {
  /** Stands for a fanout group that does not exist yet. */
  static final int NEW_GROUP = -1;

  private static final int SOL_PACKET = 263;
  private static final int PACKET_RX_RING = 5;
  private static final int PACKET_STATISTICS = 6;
  private static final int PACKET_COPY_THRESH = 7;
  private static final int PACKET_VERSION = 10;
  private static final int PACKET_VNET_HDR = 15;
  private static final int PACKET_FANOUT = 18;
  private static final int PACKET_IGNORE_OUTGOING = 23;
  private static final int TPACKET_V2 = 1;

  private static final int FANOUT_HASH = 0;
  private static final int FANOUT_UNIQUE_ID = 0x2000;
  private static final int FANOUT_IGNORE_OUTGOING = 0x4000;

  private static final int SO_DETACH_FILTER = 27;
  private static final int BPF_RETURN = 0x06;
  private static final int ETH_P_ALL = 0x0003;

  private PacketOptions() {}

  /** Opens a socket on which every frame follows a {@link VirtioNetHeader}. */
  static Socket openSocket() throws IOException {
    Socket socket;
    try {
      socket = Socket.open(Socket.AF_PACKET, Socket.SOCK_RAW, 0);
    } catch (LinuxException e) {
      throw e.needing(Capability.CAP_NET_RAW);
    }
    try {
      socket.setOption(SOL_PACKET, PACKET_VNET_HDR, 1);
      return socket;
    } catch (LinuxException e) {
      socket.close();
      throw e;
    }
  }

  /** Asks for a ring of version 2, and for frames that overflow a slot to be queued whole. */
  static void makeRing(Socket socket, int blockBytes, int blocks, int slotBytes)
      throws LinuxException {
    int slots = blockBytes / slotBytes * blocks;
    socket.setOption(SOL_PACKET, PACKET_VERSION, TPACKET_V2);
    socket.setOption(SOL_PACKET, PACKET_COPY_THRESH, 1);
    socket.setOption(SOL_PACKET, PACKET_RX_RING, blockBytes, blocks, slotBytes, slots);
  }

  /** Starts to receive everything that arrives on an interface. */
  static void bind(Socket socket, int interfaceIndex) throws LinuxException {
    socket.setOption(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);
    socket.bind(SocketAddress.packet(interfaceIndex, ETH_P_ALL));
  }

  /** Starts to receive a share of the flows on an interface, and returns the group's id. */
  static int bindToGroup(Socket socket, int interfaceIndex, int group) throws LinuxException {
    // Between binding and joining, the socket would get copies of the other members' frames.
    socket.attachFilter(BPF_RETURN, 0);
    bind(socket, interfaceIndex);
    int mode = FANOUT_HASH | FANOUT_IGNORE_OUTGOING;
    int[] fanout = {group == NEW_GROUP ? (mode | FANOUT_UNIQUE_ID) << 16 : mode << 16 | group};
    socket.setOption(SOL_PACKET, PACKET_FANOUT, fanout);
    socket.setOption(Socket.SOL_SOCKET, SO_DETACH_FILTER, 0);
    socket.getOption(SOL_PACKET, PACKET_FANOUT, fanout);
    return fanout[0] & 0xFFFF;
  }

  /** Reads how many frames came since the last call, and how many of those were dropped. */
  static void takeStatistics(Socket socket, int[] framesAndDrops) throws LinuxException {
    socket.getOption(SOL_PACKET, PACKET_STATISTICS, framesAndDrops);
  }
}
