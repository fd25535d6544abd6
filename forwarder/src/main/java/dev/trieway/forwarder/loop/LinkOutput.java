package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.table.NextHopReader;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Writes link headers, and queues frames by port until a flush sends each port's batch. A frame
 * stays in its receive buffer unless its new link header does not fit there.
 */
final class LinkOutput {
  /** The bytes for a link header before every {@link #reserve}d packet. */
  static final int ROOM = Ethernet.TAGGED_HEADER;

  private final Buffers buffers;
  private final NextHopReader tables;
  private final Recorder recorder;
  private int reservedBytes;

  /** The head of the list of ports that may have frames to send. */
  private @Nullable PortState toFlush;

  // Frames for the host. Between two flushes they all come from one queue.
  private final PacketBatch forHost = new PacketBatch();
  private final PortState[] hostPorts = new PortState[PacketBatch.CAPACITY];

  // The next hop of the current packet
  private PortState egress = PortState.ABSENT;
  private long neighbor;
  private int etherType;

  LinkOutput(Buffers buffers, NextHopReader tables, Recorder recorder) {
    this.tables = tables;
    this.buffers = buffers;
    this.recorder = recorder;
    Arrays.fill(hostPorts, PortState.ABSENT);
  }

  /** Sets the port and the neighbour for the following calls of {@link #send}. */
  void setNextHop(PortState port, long mac, boolean ipv6) {
    egress = port;
    neighbor = mac;
    etherType = ipv6 ? Ethernet.TYPE_IPV6 : Ethernet.TYPE_IPV4;
  }

  /** {@return memory for an IP packet} It must be sent before the next call. */
  long reserve(int length) {
    if (reservedBytes + ROOM + length > Buffers.OUTGOING_BYTES) {
      flush();
    }
    long ip = buffers.outgoing + reservedBytes + ROOM;
    reservedBytes += (ROOM + length + 63) & -64;
    return ip;
  }

  /**
   * Sends an IP packet.
   *
   * @param room see {@link Packet#headroom}
   * @param generated whether it counts as made by the router, and not as a forwarded packet
   */
  void send(long packet, int length, int room, long offload, boolean generated) {
    PortState port = egress;
    int header = port.headerLength;
    long ip = packet;
    if (header > room) {
      ip = reserve(length);
      Mem.copy(packet, ip, length);
    }
    long frame = ip - header;
    if (header != 0) {
      Ethernet.putAddresses(frame, neighbor, tables.portMac(port.number));
      if (port.vlan != 0) {
        Mem.putIntBe(frame + Ethernet.TYPE, Ethernet.TYPE_VLAN << 16 | port.vlan);
      }
      Mem.putU16Be(ip - 2, etherType);
    }
    if (port.outgoing.isFull()) {
      flush(port);
    }
    scheduleFlush(port);
    port.generatedFrames |= generated ? 1L << port.outgoing.size() : 0;
    port.outgoing.add(frame, header + length, Offload.shifted(offload, header), 0);
  }

  /** Adds a finished, received frame to a port's batch, which must not be full. */
  void add(PortState port, long frame, int length) {
    scheduleFlush(port);
    port.outgoing.add(frame, length);
  }

  private void scheduleFlush(PortState port) {
    if (!port.awaitsFlush) {
      port.awaitsFlush = true;
      port.nextToFlush = toFlush;
      toFlush = port;
    }
  }

  /** Hands a frame to the host of the port on which it came, unchanged. */
  void deliver(Packet packet) {
    hostPorts[forHost.size()] = packet.ingress;
    forHost.add(packet.frame, packet.frameLength, packet.frameOffload, packet.vlanTag);
  }

  boolean hasPending() {
    return toFlush != null || !forHost.isEmpty();
  }

  /** Sends everything. If a queue throws, its frames are lost, and another call sends the rest. */
  void flush() {
    for (PortState port = toFlush; port != null; port = toFlush) {
      toFlush = port.nextToFlush;
      port.awaitsFlush = false;
      flush(port);
    }
    reservedBytes = 0;
    if (!forHost.isEmpty()) {
      flushToHost();
    }
  }

  private void flush(PortState port) {
    boolean up = port.isUp();
    int taken = 0;
    try {
      taken = up ? port.queue().send(port.outgoing) : 0;
    } finally {
      account(port, taken, up ? DropReason.TX_FULL : DropReason.PORT_DOWN);
    }
  }

  private void account(PortState port, int taken, DropReason dropReason) {
    PacketBatch batch = port.outgoing;
    long bytes = 0;
    for (int i = 0; i < taken; i++) {
      bytes += batch.length(i);
    }
    // Two shifts, since Java treats a shift by 64 as a shift by 0.
    int generatedLost = Long.bitCount(port.generatedFrames >>> (taken / 2) >>> ((taken + 1) / 2));
    int lost = batch.size() - taken - generatedLost;
    port.counters.add(PortCounter.TX_PACKETS, taken);
    port.counters.add(PortCounter.TX_BYTES, bytes);
    port.counters.add(
        PortCounter.TX_GENERATED, Long.bitCount(port.generatedFrames) - generatedLost);
    port.counters.add(PortCounter.TX_ERRORS, generatedLost);
    port.counters.add(dropReason, lost);
    if (recorder.isRecording()) {
      recorder.sent(port, batch, taken, lost == 0 ? null : dropReason);
    }
    port.generatedFrames = 0;
    batch.clear();
  }

  private void flushToHost() {
    int taken = 0;
    try {
      taken = hostPorts[0].queue().deliver(forHost);
    } finally {
      for (int i = 0; i < forHost.size(); i++) {
        if (i < taken) {
          hostPorts[i].counters.add(PortCounter.DELIVERED, 1);
        } else {
          hostPorts[i].counters.add(DropReason.HOST_FULL, 1);
          recorder.refused(DropReason.HOST_FULL);
        }
      }
      forHost.clear();
    }
  }
}
