package dev.trieway.config.toml;

import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.config.Users;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.AddressParser;
import dev.trieway.config.route.RouteNumbers;
import dev.trieway.config.route.TableIds;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.PortSettings;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import org.tomlj.TomlTable;

/** Reads the {@code [[port]]} sections. */
final class PortSections {
  private static final List<String> TYPES =
      List.of("udp", "packet", "xdp", "vxlan", "memif", "pcap", "vlan");
  private static final int MAX_PORTS = 1024;
  private static final int SMALLEST_MTU = 68;
  private static final int SMALLEST_IPV6_MTU = 1280;
  private static final int LARGEST_MTU = 65_535;
  private static final int MAX_VNI = 0xff_ffff;
  private static final int MAX_VLAN_ID = 4094;

  /** Stands in for settings with errors, so that routes to their port are not errors too. */
  private static final PortType BROKEN = new PortType.Pcap(null, null);

  /** A port, and the section at which its errors are reported. */
  record Entry(PortConfig port, Section section) {}

  private final Section section;

  private PortSections(Section section) {
    this.section = section;
  }

  static List<PortConfig> read(Section top, boolean besideLinux, PolicySections policies) {
    if (top.get("port", value -> value instanceof TomlTable).orElse(false)) {
      top.error("port", "write [[port]], with double brackets, above each port");
      return List.of();
    }
    List<Entry> entries =
        top.list("port", (value, place) -> top.child(value, "in [[port]]", place)).stream()
            .map(section -> new PortSections(section).entry(besideLinux, policies))
            .toList();
    if (entries.size() > MAX_PORTS) {
      top.error("port", "more ports than the limit of " + MAX_PORTS);
      return List.of();
    }
    if (entries.isEmpty()) {
      top.warn("port", "there is no [[port]], so nothing can be forwarded");
    }
    PortConflicts.check(entries);
    return entries.stream().map(Entry::port).toList();
  }

  private Entry entry(boolean besideLinux, PolicySections policies) {
    String name = section.require("name", PortSections::name).orElse("");
    Optional<String> keyword =
        besideLinux && !section.has("type")
            ? Optional.of("xdp")
            : section.require("type", Values.oneOf(TYPES));
    if (besideLinux) {
      BesideLinux.checkPort(section, keyword.orElse("xdp"));
    }
    PortType type = keyword.flatMap(word -> type(word, name)).orElse(BROKEN);
    String word = keyword.orElse("");
    if (keyword.isEmpty()) {
      // Without a type, its keys cannot be told from unknown ones.
      List.of(
              "listen",
              "peer",
              "senders",
              "users",
              "interface",
              "in_kernel",
              "vni",
              "socket",
              "id",
              "role",
              "input",
              "output",
              "parent")
          .forEach(key -> section.get(key, value -> value));
    }
    boolean ethernet = !word.equals("udp");

    List<InterfaceAddress> addresses =
        section.list("addresses", (value, _) -> address(Values.string(value)));
    MacAddress mac = ethernet ? section.get("mac", PortSections::mac).orElse(null) : null;
    boolean needsMac = List.of("vxlan", "memif", "pcap").contains(word);
    PortConfig port =
        new PortConfig(
            name,
            type,
            section.get("table", Values::table).orElse(TableIds.MAIN),
            addresses,
            mtu(addresses),
            section.get("rp_filter", PortSections::rpFilter).orElse(null),
            mac == null && needsMac ? derivedMac(name, addresses) : mac,
            ethernet
                ? section.section("neighbors").map(PortSections::neighbors).orElse(Map.of())
                : Map.of(),
            List.of("vxlan", "memif", "").contains(word)
                ? section.get("tap", Values::interfaceName).orElse(null)
                : null);
    policies.readPort(section, name);
    section.finish(ConfigLoader::adviceInSection);
    return new Entry(port, section);
  }

  private Optional<PortType> type(String keyword, String name) {
    return switch (keyword) {
      case "udp" -> {
        List<Prefix> senders =
            section.list("senders", (value, _) -> AddressParser.prefix(Values.string(value)));
        yield endpoints().map(udp -> new PortType.Udp(udp.listen(), udp.peer(), senders));
      }
      case "packet" -> interfaceName(name).map(PortType.Packet::new);
      case "xdp" -> {
        boolean inKernel = section.get("in_kernel", Values::bool).orElse(true);
        yield interfaceName(name).map(device -> new PortType.Xdp(device, inKernel));
      }
      case "vxlan" -> {
        Optional<Integer> vni = section.require("vni", Values.integer(0, MAX_VNI));
        yield endpoints()
            .flatMap(udp -> vni.map(id -> new PortType.Vxlan(udp.listen(), udp.peer(), id)));
      }
      case "memif" -> {
        int id = section.get("id", Values.integer(0, 0xffff_ffffL)).orElse(0);
        String role =
            section.get("role", Values.oneOf(List.of("client", "server"))).orElse("client");
        Users users = Settings.users(section, Users.NONE);
        Optional<PortType.Memif> memif =
            section
                .require("socket", this::memifSocket)
                .map(socket -> new PortType.Memif(socket, id, role.equals("server"), users));
        if (section.has("users") && memif.filter(each -> !each.isAbstract()).isPresent()) {
          section.error(
              "users",
              "users: is for an abstract socket; a file's permissions say who may connect to it");
        }
        yield memif.map(PortType.class::cast);
      }
      case "vlan" -> {
        Optional<Integer> id = section.require("id", Values.integer(1, MAX_VLAN_ID));
        String device = section.get("interface", Values::interfaceName).orElse(null);
        yield section
            .require("parent", Values::string)
            .flatMap(parent -> id.map(tag -> new PortType.Vlan(parent, tag, device)));
      }
      default ->
          Optional.of(
              new PortType.Pcap(
                  section.get("input", section::path).orElse(null),
                  section.get("output", section::path).orElse(null)));
    };
  }

  private Optional<PortType.Udp> endpoints() {
    InetSocketAddress listen = section.require("listen", Values::endpoint).orElse(null);
    InetSocketAddress peer = section.require("peer", Values::endpoint).orElse(null);
    if (listen == null || peer == null) {
      return Optional.empty();
    }
    if (peer.getPort() == 0 || peer.getAddress().isAnyLocalAddress()) {
      section.error("peer", "peer: needs a definite address, and a port other than 0");
    } else if (peer.equals(listen)) {
      section.error("peer", "peer: is the same as 'listen', so the port would send to itself");
    } else if (peer.getAddress().getClass() != listen.getAddress().getClass()) {
      section.error("peer", "peer: is not of the same address family as 'listen'");
    }
    return Optional.of(new PortType.Udp(listen, peer, List.of()));
  }

  private Optional<String> interfaceName(String portName) {
    Optional<String> named = section.get("interface", Values::interfaceName);
    return section.has("interface") || portName.isEmpty()
        ? named
        : section.get("name", Values::interfaceName);
  }

  /** A name that starts with @ is in Linux's abstract namespace, and is no path. */
  private Path memifSocket(Object value) {
    return Values.string(value).startsWith("@")
        ? Values.path(value, Path.of(""))
        : section.path(value);
  }

  private @Nullable Integer mtu(List<InterfaceAddress> addresses) {
    Integer mtu = section.get("mtu", Values.integer(SMALLEST_MTU, LARGEST_MTU)).orElse(null);
    if (mtu != null
        && mtu < SMALLEST_IPV6_MTU
        && addresses.stream().anyMatch(own -> own.address().family() == Family.IPV6)) {
      section.error(
          "mtu", "mtu: a port with an IPv6 address needs " + SMALLEST_IPV6_MTU + " or more");
    }
    return mtu;
  }

  private static String name(Object value) {
    String name = Values.string(value);
    if (!name.matches("[\\p{L}\\p{N}_][\\p{L}\\p{N}_./:@+-]{0,63}")) {
      throw new IllegalArgumentException(
          Terminal.quote(name) + " cannot name a port: use up to 64 letters, digits and _-./:@+");
    }
    return name;
  }

  private static PortSettings.ReversePath rpFilter(Object value) {
    String word = Values.oneOf(List.of("off", "strict", "loose")).apply(value);
    return PortSettings.ReversePath.valueOf(word.toUpperCase(Locale.ROOT));
  }

  private static InterfaceAddress address(String text) {
    int slash = text.indexOf('/');
    Address address = AddressParser.address(slash < 0 ? text : text.substring(0, slash));
    if (slash < 0) {
      throw new IllegalArgumentException(
          Terminal.quote(text) + " lacks the length of its network: write ADDRESS/LENGTH");
    }
    long length =
        RouteNumbers.parse("the length", text.substring(slash + 1), 1, address.family().bits());
    return new InterfaceAddress(address, (int) length);
  }

  private static MacAddress mac(Object value) {
    String text = Values.string(value);
    MacAddress mac;
    try {
      mac = MacAddress.parse(text);
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException(
          Terminal.quote(text) + " is not a MAC address such as 02:00:00:00:00:01", e);
    }
    if (!mac.isUnicast()) {
      throw new IllegalArgumentException(mac + " is not the address of one station");
    }
    return mac;
  }

  /** Locally administered, the same at each start, and different on two routers of one link. */
  private static MacAddress derivedMac(String name, List<InterfaceAddress> addresses) {
    String seed = name + addresses.stream().findFirst().map(InterfaceAddress::toString).orElse("");
    long hash =
        UUID.nameUUIDFromBytes(seed.getBytes(StandardCharsets.UTF_8)).getLeastSignificantBits();
    return new MacAddress(0x02L << 40 | (hash & 0xff_ffff_ffffL));
  }

  private static Map<Address, MacAddress> neighbors(Section table) {
    Map<Address, MacAddress> neighbors = new HashMap<>();
    for (String key : table.keys()) {
      table.get(
          key,
          value -> {
            if (value instanceof TomlTable) {
              throw new IllegalArgumentException("a neighbour's address needs quotes around it");
            }
            MacAddress mac = mac(value);
            if (neighbors.put(AddressParser.address(key), mac) != null) {
              throw new IllegalArgumentException("this neighbour is listed twice");
            }
            return mac;
          });
    }
    return neighbors;
  }
}
