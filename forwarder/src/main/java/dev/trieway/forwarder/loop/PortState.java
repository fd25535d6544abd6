package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.observe.PortCounters;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.MacAddress;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.PortSettings;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import org.agrona.collections.Int2ObjectHashMap;
import org.jspecify.annotations.Nullable;

/** One worker's view of a port or sub-port. Only that worker touches it. */
public final class PortState {
  /** Stands where there is no port. Its MTU of 0 keeps every packet off the fast path. */
  static final PortState ABSENT =
      new PortState(-1, "", LinkType.IP, Set.of(), 0, new AtomicBoolean(), null, 0);

  final int number;
  final String name;
  final LinkType linkType;
  final @Nullable PortState parent;
  final int vlan;

  /** The length of the link header of the frames that it sends. */
  final int headerLength;

  final boolean offloads;
  final boolean hasHost;
  final boolean unmarkedChecksums;
  final boolean anyMac;
  final Int2ObjectHashMap<PortState> subPorts = new Int2ObjectHashMap<>();
  final PortCounters counters = new PortCounters();
  private final Set<Feature> features;
  private final int maxFrameLength;
  private final AtomicBoolean carrier;

  PortSettings settings = PortSettings.DEFAULTS;
  InterfaceAddress[] addresses = {};
  TableReader table = new TableReader();
  long mac;
  int mtu;
  @Nullable PortQueue queue;

  // What waits to be sent, for LinkOutput
  final PacketBatch outgoing = new PacketBatch();

  /** A bit for each frame of {@link #outgoing} that does not stand for a received packet. */
  long generatedFrames;

  @Nullable PortState nextToFlush;
  boolean awaitsFlush;

  /** Makes the state of a port whose driver sets {@code carrier}. */
  public PortState(int number, String name, PortDriver driver, AtomicBoolean carrier) {
    this(
        number,
        name,
        driver.linkType(),
        driver.features(),
        driver.maxFrameLength(),
        carrier,
        null,
        0);
  }

  PortState(int number, String name, PortState parent, int vlan) {
    this(
        number,
        name,
        parent.linkType,
        parent.features,
        parent.maxFrameLength,
        parent.carrier,
        parent,
        vlan);
    queue = parent.queue;
  }

  private PortState(
      int number,
      String name,
      LinkType linkType,
      Set<Feature> features,
      int maxFrameLength,
      AtomicBoolean carrier,
      @Nullable PortState parent,
      int vlan) {
    this.number = number;
    this.name = name;
    this.linkType = linkType;
    this.features = features;
    this.maxFrameLength = maxFrameLength;
    this.carrier = carrier;
    this.parent = parent;
    this.vlan = vlan;
    headerLength = linkType.headerLength() + (vlan == 0 ? 0 : Ethernet.TAG);
    offloads = features.contains(Feature.OFFLOADS);
    hasHost = features.contains(Feature.HOST);
    unmarkedChecksums = features.contains(Feature.UNMARKED_CHECKSUMS);
    anyMac = features.contains(Feature.ANY_MAC);
  }

  void configure(PortSettings value, TableReader tableReader) {
    settings = value;
    table = tableReader;
    addresses = value.addresses().toArray(InterfaceAddress[]::new);
    mtu = Math.min(value.mtu(), maxFrameLength - headerLength);
    mac =
        parent != null && value.mac().equals(MacAddress.NONE) ? parent.mac : value.mac().wireBits();
    subPorts.values().forEach(child -> child.configure(child.settings, child.table));
  }

  boolean isUp() {
    return settings.up() && (parent == null ? carrier.get() : parent.isUp());
  }

  boolean isAbsent() {
    return number < 0;
  }

  public PortCounters counters() {
    return counters;
  }

  /** {@return the queue; for a sub-port, its parent's} */
  public PortQueue queue() {
    if (queue == null) {
      throw new IllegalStateException("port " + name + " is not open");
    }
    return queue;
  }
}
