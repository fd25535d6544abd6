package dev.trieway.forwarder.port.tap;

import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.linux.Capability;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.TapDevice;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import java.io.IOException;
import java.util.EnumSet;
import java.util.Set;

/**
 * An Ethernet port together with a TAP interface that has its MAC address and follows its carrier.
 * Frames for the host go into the TAP, and what the host sends there leaves by the port, unrouted.
 */
public final class TapTwin implements PortDriver {
  private final PortDriver port;
  private final TapDevice device;

  /** Makes the interface at once, and leaves it down. Owns the port, also if this fails. */
  public TapTwin(PortDriver port, String interfaceName, MacAddress mac, int mtu)
      throws IOException {
    this.port = port;
    try {
      device = TapDevice.open(interfaceName, mac.toBytes(), mtu);
    } catch (IOException e) {
      port.close();
      throw e instanceof LinuxException failure ? failure.needing(Capability.CAP_NET_ADMIN) : e;
    }
  }

  @Override
  public String type() {
    return port.type();
  }

  @Override
  public LinkType linkType() {
    return port.linkType();
  }

  @Override
  public Set<Feature> features() {
    Set<Feature> features = EnumSet.of(Feature.HOST);
    features.addAll(port.features());
    return features;
  }

  @Override
  public int maxFrameLength() {
    return port.maxFrameLength();
  }

  @Override
  public void prepare(int workers) throws IOException {
    port.prepare(workers);
  }

  @Override
  public PortQueue open(QueueContext context) throws IOException {
    return new TwinQueue(port.open(context), device, context);
  }

  @Override
  public void onCarrier(boolean up) {
    device.setCarrier(up);
  }

  @Override
  public void close() {
    port.close();
    device.close();
  }
}
