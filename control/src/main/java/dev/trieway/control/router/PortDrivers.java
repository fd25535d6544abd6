package dev.trieway.control.router;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.base.Log;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.xdp.HostAddressMaps;
import dev.trieway.control.host.xdp.Linger;
import dev.trieway.control.host.xdp.XdpSupportCheck;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.memif.MemifPort;
import dev.trieway.forwarder.port.packet.PacketPort;
import dev.trieway.forwarder.port.pcap.PcapPort;
import dev.trieway.forwarder.port.tap.TapTwin;
import dev.trieway.forwarder.port.udp.UdpPort;
import dev.trieway.forwarder.port.vxlan.VxlanPort;
import dev.trieway.forwarder.port.xdp.BesideLinuxPort;
import dev.trieway.forwarder.port.xdp.HostAddressMap;
import dev.trieway.forwarder.port.xdp.XdpPort;
import dev.trieway.forwarder.port.xdp.XdpSupport;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Makes the forwarder's driver and settings from a port's config. The ports that open together
 * share one instance, which dumps the interfaces only once.
 */
final class PortDrivers implements Router.DriverFactory {
  private final Linger linger;
  private final HostAddressMaps addressMaps;
  private @Nullable XdpSupportCheck supportCheck;

  PortDrivers(Linger linger, HostAddressMaps addressMaps) {
    this.linger = linger;
    this.addressMaps = addressMaps;
  }

  /** {@return the driver of any port but a sub-port} */
  @Override
  public PortDriver create(PortConfig port, Config config) throws IOException {
    PortDriver driver =
        switch (port.type()) {
          case PortType.Udp udp -> new UdpPort(udp.listen(), udp.peer(), udp.senders());
          case PortType.Packet packet -> new PacketPort(packet.interfaceName());
          case PortType.Xdp xdp -> xdp(xdp.interfaceName(), port, config);
          case PortType.Vxlan vxlan -> new VxlanPort(vxlan.listen(), vxlan.peer(), vxlan.vni());
          case PortType.Memif memif ->
              new MemifPort(
                  memif.socket().toString(),
                  memif.id(),
                  memif.server(),
                  user -> !memif.isAbstract() || memif.users().admit(user),
                  message -> Log.info("port " + port.name() + ": " + message));
          case PortType.Pcap pcap -> new PcapPort(LinkType.ETHERNET, pcap.input(), pcap.output());
          case PortType.Vlan _ -> throw new IllegalArgumentException("a sub-port has no driver");
        };
    PortSettings settings = settings(port);
    return port.tap() == null
        ? driver
        : new TapTwin(driver, port.tap(), settings.mac(), settings.mtu());
  }

  private PortDriver xdp(String device, PortConfig port, Config config) throws IOException {
    supportCheck = supportCheck != null ? supportCheck : new XdpSupportCheck(InterfaceTable.read());
    XdpSupport support = supportCheck.of(port, config);
    boolean filtered = XdpSupportCheck.isFiltered(port, config);
    if (config.forwarding().besideLinux()) {
      return new BesideLinuxPort(device, linger.attachment(device, filtered), support);
    }
    HostAddressMap addresses = supportCheck.addressMap(device, addressMaps);
    return new XdpPort(device, linger.attachment(device, filtered), support, addresses);
  }

  /** {@return whether an open port can go from one config to the other with the same driver} */
  static boolean canKeep(PortConfig old, PortConfig next) {
    if (old.type() instanceof PortType.Xdp before && next.type() instanceof PortType.Xdp after) {
      return before.interfaceName().equals(after.interfaceName());
    }
    return old.type().equals(next.type())
        && Objects.equals(old.tap(), next.tap())
        && (next.tap() == null
            || (Objects.equals(old.mac(), next.mac()) && Objects.equals(old.mtu(), next.mtu())));
  }

  /** {@return the settings} A port with a Linux interface is down until its state is known. */
  static PortSettings settings(PortConfig port) {
    return new PortSettings(
        port.mac() == null ? MacAddress.NONE : port.mac(),
        Objects.requireNonNullElse(port.mtu(), PortSettings.DEFAULTS.mtu()),
        port.addresses(),
        port.linuxInterface() == null,
        port.table(),
        Objects.requireNonNullElse(port.rpFilter(), PortSettings.ReversePath.OFF),
        List.of());
  }
}
