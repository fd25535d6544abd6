package dev.trieway.control.router;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.base.Log;
import dev.trieway.control.host.Linger;
import dev.trieway.control.host.XdpWays;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.MacAddress;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.memif.MemifPort;
import dev.trieway.forwarder.port.packet.PacketPort;
import dev.trieway.forwarder.port.pcap.PcapPort;
import dev.trieway.forwarder.port.tap.TapTwin;
import dev.trieway.forwarder.port.udp.UdpPort;
import dev.trieway.forwarder.port.vxlan.VxlanPort;
import dev.trieway.forwarder.port.xdp.BesidePort;
import dev.trieway.forwarder.port.xdp.XdpPort;
import dev.trieway.forwarder.port.xdp.XdpWay;
import java.io.IOException;
import java.util.List;
import java.util.Objects;

/** Turns a port's config into the forwarder's terms. */
final class Drivers {
  private Drivers() {}

  /** {@return the driver of any port but a sub-port} */
  static PortDriver create(PortConfig port, Config config, Linger linger) throws IOException {
    PortDriver driver =
        switch (port.type()) {
          case PortType.Udp udp -> new UdpPort(udp.listen(), udp.peer());
          case PortType.Packet packet -> new PacketPort(packet.interfaceName());
          case PortType.Xdp xdp ->
              xdp(xdp.interfaceName(), XdpWays.of(port, config), config, linger);
          case PortType.Vxlan vxlan -> new VxlanPort(vxlan.listen(), vxlan.peer(), vxlan.vni());
          case PortType.Memif memif ->
              new MemifPort(
                  memif.socket().toString(),
                  memif.id(),
                  memif.server(),
                  news -> Log.info("port " + port.name() + ": " + news));
          case PortType.Pcap pcap -> new PcapPort(LinkType.ETHERNET, pcap.input(), pcap.output());
          case PortType.Vlan _ -> throw new IllegalArgumentException("a sub-port has no driver");
        };
    PortSettings settings = settings(port);
    return port.tap() == null
        ? driver
        : new TapTwin(driver, port.tap(), settings.mac(), settings.mtu());
  }

  private static PortDriver xdp(String device, XdpWay way, Config config, Linger linger)
      throws IOException {
    return config.forwarding().besideLinux()
        ? new BesidePort(device, linger.holder(), way)
        : new XdpPort(device, linger.holder(), way);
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
        port.rpFilter(),
        List.of());
  }
}
