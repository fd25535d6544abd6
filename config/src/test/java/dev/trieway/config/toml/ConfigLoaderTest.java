package dev.trieway.config.toml;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.Config;
import dev.trieway.config.ConfigRoutes;
import dev.trieway.config.FibConfig;
import dev.trieway.config.ForwardingConfig;
import dev.trieway.config.FpmConfig;
import dev.trieway.config.KernelConfig;
import dev.trieway.config.ListFiles;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.config.Users;
import dev.trieway.config.problem.Problems;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.port.PortSettings;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ConfigLoaderTest {
  private static final String WEST =
      """

      [[port]]
      name = "west"
      type = "udp"
      listen = 7001
      peer = 7002
      addresses = ["203.0.113.1/30"]
      """;

  @TempDir Path folder;
  private final List<String> routes = new ArrayList<>();

  static String everyKey() throws IOException {
    try (InputStream in = ConfigLoaderTest.class.getResourceAsStream("every-key.toml")) {
      return new String(in.readAllBytes(), UTF_8);
    }
  }

  @Test
  void readsEveryKey() throws IOException {
    Config config = load(write("c", everyKey()));
    assertThat(config.adminSocket()).isEqualTo(folder.resolve("run/admin.sock"));
    assertThat(config.stateDir()).isEqualTo(Path.of("/var/lib/trieway"));
    assertThat(config.routes().getLast().route()).hasToString("0.0.0.0/0 via 192.0.2.2 dev eth1");
    assertThat(config.routeFiles().getFirst().path()).isEqualTo(folder.resolve("table.txt.gz"));
    assertThat(config.routeFiles().getLast().peer()).isEqualTo("64500");
    assertThat(config.ports())
        .map(PortConfig::type)
        .containsExactly(
            new PortType.Udp(loopback(7001), loopback(7002), List.of()),
            new PortType.Packet("eth1"),
            new PortType.Memif(folder.resolve("memif.sock"), 0, false, Users.NONE),
            new PortType.Xdp("eth2", true),
            new PortType.Vxlan(
                new InetSocketAddress("::1", 4789), new InetSocketAddress("::1", 4790), 42),
            new PortType.Vlan("eth1", 100, null),
            new PortType.Pcap(folder.resolve("in.pcap"), folder.resolve("out.pcap")));
    assertThat(config.port("mem0").orElseThrow().neighbors())
        .isEqualTo(Map.of(Address.parse("198.18.0.2"), new MacAddress(0x0200_0000_0002L)));
    assertThat(config.port("uplink").orElseThrow())
        .extracting(PortConfig::table, PortConfig::mtu, PortConfig::rpFilter, PortConfig::mac)
        .containsExactly(7, 9000, PortSettings.ReversePath.STRICT, null);
    assertThat(config.port("tunnel").orElseThrow().linuxInterface()).isEqualTo("tw0");
    assertThat(config.port("tunnel").orElseThrow().mac()).asString().startsWith("02:");
    assertThat(config.forwarding())
        .isEqualTo(
            new ForwardingConfig(
                2,
                List.of(2, 3),
                true,
                0,
                Duration.ofMillis(1500),
                false,
                false,
                false,
                Duration.ZERO));
    assertThat(config.fib()).isEqualTo(new FibConfig(256 << 20, 1000, 50, 20));
    assertThat(config.metrics()).isEqualTo(loopback(9464));
    assertThat(config.kernel()).isEqualTo(new KernelConfig(List.of(254, 7), 110, Duration.ZERO));
    assertThat(config.fpm())
        .isEqualTo(
            new FpmConfig(
                loopback(2620),
                25,
                Duration.ofSeconds(90),
                Duration.ofSeconds(30),
                FpmConfig.DEFAULT_USERS,
                List.of()));
  }

  @Test
  void aConfigSavedOnWindowsIsEqual() throws IOException {
    Config plain = load(write("c", everyKey()));
    Files.writeString(folder.resolve("c"), everyKey().replace("\n", "\r\n"), UTF_16);
    assertThat(load(folder.resolve("c"))).isEqualTo(plain);
  }

  @ParameterizedTest
  @CsvSource(
      delimiterString = "=>",
      quoteCharacter = '`',
      textBlock =
          """
          rotues = []                                    => c:1: unknown key 'rotues' at the top level; did you mean 'routes'?
          workers = 2                                    => c:1: unknown key 'workers' at the top level; it belongs under [forwarding]
          [fpm]~routes = []                              => c:2: unknown key 'routes' in [fpm]; move it above the first [section]
          routes = "default dev west"                    => c:1: routes: expected an array in [ ], not the string
          routes = [~"::/0 dev west", # a~~ "::1/8",~]   => c:4: routes: ::1/8 has host bits set
          routes = [~"10.0.0.0/8 dev wets"]              => c:2: routes: there is no port named 'wets'; did you mean 'west'?
          routes = ["10.0.0.0/8 dev west backup dev x"]  => c:1: routes: there is no port named 'x'
          routes = ["10.0.0.0/8"]                        => c:1: routes: 10.0.0.0/8 has no next hop
          routes = ["::/0 via 203.0.113.2"]              => c:1: routes: an IPv6 route cannot have the IPv4 gateway
          routes = ["::/0 via fe80::1"]                  => c:1: routes: the gateway fe80::1 needs 'dev PORT'
          route_files = ["absent"]                       => c:1: route_files: no such file
          state_dir = "a"~state_dir = "b"                => c:2: not valid TOML: state_dir previously defined
          state_dir = a                                  => c:1: not valid TOML
          [forwarding]~workers = 0                       => c:2: workers: 0 is not from 1 to 64
          [forwarding]~workers = 2~cpus = [1]            => c:3: cpus: name one for each of the 2 workers
          [forwarding]~gateway_timeout = "soon"          => c:2: gateway_timeout: expected a time
          [fib]~memory_cap = 64                          => c:2: memory_cap: 64 bytes hold no table
          [fib]~halve_threshold = 3000                   => c:2: halve_threshold: must be below
          [metrics]~listen = "example.org:80"            => c:2: listen: 'example.org' is not an address
          [metrics]~listen = "127.0.0.1"                 => c:2: listen: '127.0.0.1' is not ADDRESS:PORT
          [[port]]~name = "a"                            => c:1: 'type' is missing in [[port]]
          [[port]]~name = "a"~type = "tcp"~listen = 1    => c:3: type: 'tcp' is not one of udp, packet
          [[port]]~name = "a"~type = "udp"~listen = 1~per = 2 => c:5: unknown key 'per' in [[port]]; did you mean 'peer'?
          [[port]]~name = "a"~type = "packet"~vni = 1    => c:4: unknown key 'vni' in [[port]]; the keys here are
          [[port]]~name = "west"~type = "pcap"           => c:5: the name 'west' is already taken on line 2
          [[port]]~name = "a"~type = "udp"~listen = 7001~peer = 1 => c:9: this 'listen' address is already taken on line 4
          [[port]]~name = "a b"~type = "pcap"            => c:2: name: 'a b' cannot name a port
          [[port]]~name = "a"~type = "xdp"~addresses = ["::1"] => c:4: addresses: '::1' lacks the length
          [[port]]~name = "a"~type = "xdp"~mac = "01:00:00:00:00:01" => c:4: mac: 01:00:00:00:00:01 is not the address of one station
          [[port]]~name = "a"~type = "vlan"~parent = "west"~id = 1 => c:4: parent: 'west' is a udp port
          [[port]]~name = "a"~type = "pcap"~input = "x"~output = "x" => c:5: output: would overwrite the input
          """)
  void anErrorHasItsLineAndCause(String toml, String message) throws IOException {
    assertThat(check(toml.replace('~', '\n') + WEST))
        .singleElement()
        .asString()
        .startsWith(message);
  }

  @Test
  void errorsInTheConfigAndItsFilesComeTogether() throws IOException {
    write("a", "10.0.0.0/8 west\n10.1.0.0/16 dev east\n10.2.0.0/33\n10.3.0.0/16\n");
    assertThat(check("route_files = ['a']\nbogus = 1" + WEST))
        .map(line -> line.substring(0, 4))
        .containsExactly("c:2:", "a:2:", "a:3:", "a:4:");
  }

  @Test
  void anEntryOfRouteFilesCompletesItsRoutes() throws IOException {
    write("a", "10.0.0.0/8 64500\n10.1.0.0/16 west\n10.2.0.0/16 metric 5 table 9\n");
    assertThat(check("route_files = [{ path = 'a', target = 'blackhole', table = 7 }]" + WEST))
        .isEmpty();
    assertThat(routes)
        .containsExactly(
            "blackhole 10.0.0.0/8 table 7",
            "10.1.0.0/16 dev west table 7",
            "blackhole 10.2.0.0/16 table 9 metric 5");
  }

  @Test
  void aConfigHasLimits() throws IOException {
    assertThat(check("routes = " + "[".repeat(100_000)))
        .containsExactly("c:1: nested deeper than the limit of 32");
    assertThat(check("#".repeat(5 << 20))).singleElement().asString().contains("limit of 4 MiB");
  }

  @ParameterizedTest
  @ValueSource(strings = {"10.0.0.0/8", "2001:2::/48 via fe80::1 dev west", "blackhole 10.0.0.0/8"})
  void aRouteFileIsNoConfig(String route) throws IOException {
    assertThat(check("# routes\n" + (route + "\n").repeat(100_000)))
        .singleElement()
        .asString()
        .startsWith("c:2: this is a route")
        .contains("route_files");
  }

  private List<String> check(String toml) throws IOException {
    Problems problems = new Problems();
    Config config = ConfigLoader.load(write("c", toml), new ListFiles(), problems);
    if (config != null) {
      ConfigRoutes.read(
          config, new ListFiles(), false, problems, (route, _) -> routes.add(route.toString()));
    }
    return problems.lines().stream().map(line -> line.replace(folder + "/", "")).toList();
  }

  private Path write(String name, String text) throws IOException {
    return Files.writeString(folder.resolve(name), text);
  }

  private static InetSocketAddress loopback(int port) {
    return new InetSocketAddress("127.0.0.1", port);
  }

  private static Config load(Path file) {
    Problems problems = new Problems();
    Config config = ConfigLoader.load(file, new ListFiles(), problems);
    problems.throwIfErrors();
    return config;
  }
}
