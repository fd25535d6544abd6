package dev.trieway.bench.router;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.bench.table.Tables;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.io.BufferedWriter;
import java.io.IOException;
import java.io.OutputStreamWriter;
import java.io.Writer;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.zip.GZIPOutputStream;

/** Writes a router's config. It leaves every setting that it can at its default. */
public final class RouterConfig {
  /** The subnets over which the next hops are spread in turn. */
  public record Spread(int first, int count) {
    /** A table's routes by these gateways, as route files and {@code ip route} take them. */
    public Stream<String> routes(RouteArray table) {
      return IntStream.range(0, table.size())
          .mapToObj(i -> table.prefix(i) + " via " + gateway(table.family(), table.value(i)));
    }

    public Stream<String> routes(Tables tables) {
      return Stream.of(Family.values()).flatMap(family -> routes(tables.full(family)));
    }

    private Address gateway(Family family, int hop) {
      return Addresses.gateway(family, first + hop % count, hop);
    }
  }

  private final Path folder;
  private final List<String> routeFiles = new ArrayList<>();
  private final List<String> routes = new ArrayList<>();
  private final StringBuilder sections = new StringBuilder();
  private String stateDir = "";

  public RouterConfig(Path folder) {
    this.folder = folder;
  }

  /** Adds the full table, as a gzip file that is written once for the whole session. */
  public RouterConfig table(BenchSession session, Spread spread) throws IOException {
    Path file = session.folder().resolve("table-" + spread.first + "-" + spread.count + ".txt.gz");
    return routeFile(Files.exists(file) ? file : writeGzip(file, spread.routes(session.tables())));
  }

  public static Path writeGzip(Path file, Stream<String> lines) throws IOException {
    try (Writer out =
        new BufferedWriter(
            new OutputStreamWriter(new GZIPOutputStream(Files.newOutputStream(file)), UTF_8))) {
      for (String line : lines.toList()) {
        out.write(line + "\n");
      }
    }
    return file;
  }

  /** Adds the port udp0 in subnet 0, for a router that needs no namespace and gets no traffic. */
  public RouterConfig idleUdpPort() {
    port("udp0", "udp").set("listen", quote("127.0.0.1:0")).set("peer", quote("127.0.0.1:9"));
    return addresses();
  }

  public RouterConfig routeFile(Path file) {
    routeFiles.add(file.toString());
    return this;
  }

  public RouterConfig route(String line) {
    routes.add(line);
    return this;
  }

  /** A client in subnet 0, with a MAC address of its own for the generator and each next hop. */
  public RouterConfig memifPort(Path socket) {
    List<String> neighbors = new ArrayList<>();
    for (Family family : Family.values()) {
      neighbors.add(neighbor(Addresses.generator(family), Addresses.GENERATOR_MAC));
      for (int hop = 0; hop < RouteArray.NEXT_HOPS; hop++) {
        neighbors.add(neighbor(Addresses.gateway(family, 0, hop), Addresses.gatewayMac(hop)));
      }
    }
    port("mem0", "memif");
    set("socket", quote(socket.toString()));
    set("role", quote("client"));
    set("mac", quote(Addresses.mac(Addresses.ROUTER_MAC)));
    set("neighbors", "{ " + String.join(", ", neighbors) + " }");
    return addresses();
  }

  /** A port that needs nothing but its name, as those on Linux interfaces do. */
  public RouterConfig port(String name, String type) {
    sections.append("\n[[port]]\n");
    return set("name", quote(name)).set("type", quote(type));
  }

  public RouterConfig fpm(InetSocketAddress listen) {
    sections.append("\n[fpm]\n");
    return set("listen", quote(listen));
  }

  /** Applies to the port that was added last. */
  public RouterConfig inKernel(boolean on) {
    return set("in_kernel", Boolean.toString(on));
  }

  public RouterConfig linger() {
    sections.append("\n[forwarding]\n");
    return set("linger", quote("10m"));
  }

  /** Applies to the port that was added last. */
  public RouterConfig filter(List<String> rules) {
    return set("filter", list(rules));
  }

  public RouterConfig addressSet(String name, Path file) {
    sections.append("\n[sets." + name + "]\n");
    return set("path", quote(file.toString()));
  }

  public RouterConfig sflow(InetSocketAddress collector, int rate) {
    sections.append("\n[sflow]\n");
    return set("collector", quote(collector)).set("rate", Integer.toString(rate));
  }

  public RouterConfig besideLinux() {
    sections.append("\n[forwarding]\n");
    return set("beside_linux", "true");
  }

  public RouterConfig kernelRoutes() {
    sections.append("\n[kernel]\n");
    return set("routes", "true");
  }

  public RouterConfig stateDir() {
    stateDir = "state_dir = \"state\"\n";
    return this;
  }

  Path adminSocket() {
    return folder.resolve("admin.sock");
  }

  Path write() throws IOException {
    String head = "admin_socket = " + quote(adminSocket().toString()) + "\n" + stateDir;
    head += routeFiles.isEmpty() ? "" : "route_files = " + list(routeFiles) + "\n";
    head += routes.isEmpty() ? "" : "routes = " + list(routes) + "\n";
    return Files.writeString(folder.resolve("router.toml"), head + sections);
  }

  private RouterConfig addresses() {
    return set(
        "addresses",
        list(
            Stream.of(Family.values())
                .map(family -> Addresses.onLink(Addresses.router(family, 0)))
                .toList()));
  }

  private RouterConfig set(String key, String value) {
    sections.append(key).append(" = ").append(value).append('\n');
    return this;
  }

  private static String neighbor(Address address, long mac) {
    return quote(address.toString()) + " = " + quote(Addresses.mac(mac));
  }

  private static String list(List<String> texts) {
    return texts.stream().map(RouterConfig::quote).collect(joining(", ", "[", "]"));
  }

  private static String quote(InetSocketAddress address) {
    return quote(address.getHostString() + ":" + address.getPort());
  }

  private static String quote(String text) {
    return '"' + text.replace("\\", "\\\\").replace("\"", "\\\"") + '"';
  }
}
