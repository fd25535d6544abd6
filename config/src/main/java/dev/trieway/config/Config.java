package dev.trieway.config;

import dev.trieway.forwarder.policy.Policy;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A checked config. Its paths are absolute. A reload is the difference between two of these.
 *
 * @param file where it was read from
 * @param stateDir where changes made at run time are kept, or null if they are not
 * @param routes the routes written in the config itself; {@link ConfigRoutes} streams them together
 *     with those of the {@code routeFiles}
 * @param metrics where metrics and the health check are served over HTTP, or null if they are not
 * @param kernel null unless Linux's routing tables are followed
 * @param fpm null unless routes are taken from FRR
 * @param policy the filters with their sets, and the MSS clamps
 * @param sflow null unless samples are exported
 */
public record Config(
    Path file,
    Path adminSocket,
    @Nullable Path stateDir,
    List<PortConfig> ports,
    List<InlineRoute> routes,
    List<RouteFileConfig> routeFiles,
    ForwardingConfig forwarding,
    FibConfig fib,
    @Nullable InetSocketAddress metrics,
    @Nullable KernelConfig kernel,
    @Nullable FpmConfig fpm,
    Policy policy,
    @Nullable SflowConfig sflow) {
  /** The admin socket's name, beside the config, unless the config names another. */
  public static final String DEFAULT_ADMIN_SOCKET = "trieway.sock";

  /** Appended to a message about a setting whose meaning has changed since the last release. */
  public static final String SEE_UPGRADE_STEPS = "; see \"Upgrade steps\" in CHANGELOG.md";

  public Config {
    ports = List.copyOf(ports);
    routes = List.copyOf(routes);
    routeFiles = List.copyOf(routeFiles);
  }

  /** {@return a config made in memory: these ports, no routes, and every default} */
  public static Config of(Path adminSocket, List<PortConfig> ports) {
    return new Config(
        adminSocket.resolveSibling("trieway.toml"),
        adminSocket,
        null,
        ports,
        List.of(),
        List.of(),
        ForwardingConfig.DEFAULTS,
        FibConfig.DEFAULTS,
        null,
        null,
        null,
        Policy.NONE,
        null);
  }

  public Optional<PortConfig> port(String name) {
    return ports.stream().filter(port -> port.name().equals(name)).findFirst();
  }

  /** {@return the ports that have a Linux interface} */
  public List<PortConfig> linuxPorts() {
    return ports.stream().filter(port -> port.linuxInterface() != null).toList();
  }

  /** {@return the port that a sub-port is on, or else the port itself} */
  public PortConfig rootOf(PortConfig port) {
    return port.type() instanceof PortType.Vlan vlan ? port(vlan.parent()).orElseThrow() : port;
  }

  public Config withPortsAndKernel(List<PortConfig> ports, @Nullable KernelConfig kernel) {
    return new Config(
        file,
        adminSocket,
        stateDir,
        ports,
        routes,
        routeFiles,
        forwarding,
        fib,
        metrics,
        kernel,
        fpm,
        policy,
        sflow);
  }
}
