package dev.trieway.control.tools.install;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.config.route.Tokenizer;
import dev.trieway.control.Main;
import dev.trieway.control.command.Cli;
import dev.trieway.control.command.Shortcut;
import dev.trieway.control.netlink.FpmFrame;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.control.tools.PrivateLoopback;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import java.util.zip.GZIPOutputStream;
import org.agrona.IoUtil;

/**
 * Runs a small router and the usual commands once, while the JVM records the classes that they load
 * for its ahead-of-time cache. Nothing is forwarded, and all sockets are on loopback. The exit
 * status is 0 if all of them worked.
 */
public final class AotTraining {
  private static final String CONFIG =
      """
      route_files = ["routes.gz"]
      routes = ["default via 198.18.0.2"]

      [[port]]
      name = "a"
      type = "udp"
      listen = "127.0.0.1:0"
      peer = "127.0.0.1:9"
      addresses = ["198.18.0.1/24", "2001:2::1/64"]

      [sets]
      bans = {}
      [fpm]
      listen = "FPM"
      """;
  private static final String ROUTES =
      "198.19.0.0/24 dev a\n198.19.1.0/24 198.18.0.2\n2001:2:0:1::/64 via 2001:2::2 metric 5\n";
  private static final List<String> CLIENT_COMMANDS =
      List.of(
          "route add 198.19.2.0/24 dev a",
          "route get 198.19.2.1",
          "route get 198.19.2.1 --json",
          "route show",
          "route del 198.19.2.0/24",
          "nexthop show",
          "stats",
          "stats --json",
          "set add bans 198.19.4.1 --for 1m",
          "set del bans 198.19.4.1",
          "reload");

  private AotTraining() {}

  public static void main(String[] args) throws IOException, InterruptedException {
    Path folder = Files.createTempDirectory("trieway");
    int failures;
    try {
      failures = train(folder);
    } finally {
      IoUtil.delete(folder.toFile(), true);
    }
    System.exit(Math.min(failures, 1));
  }

  private static int train(Path folder) throws IOException, InterruptedException {
    InetSocketAddress fpm = PrivateLoopback.next();
    String config =
        Files.writeString(
                folder.resolve("trieway.toml"), CONFIG.replace("FPM", PrivateLoopback.text(fpm)))
            .toString();
    Path routes = folder.resolve("routes.gz");
    try (OutputStream out = new GZIPOutputStream(Files.newOutputStream(routes))) {
      out.write(ROUTES.getBytes(UTF_8));
    }
    int failures = run("--help") + run("check", config);
    failures += run("lookup", "--routes", routes.toString(), "198.19.0.1", "2001:2::1");

    Thread router = Thread.ofPlatform().daemon().start(() -> run("run", config));
    String socket = "--socket=" + folder.resolve("trieway.sock");
    while (run("stats", socket) != 0) {
      if (router.join(Duration.ofMillis(100))) {
        return 1;
      }
    }
    run("health", socket); // It fails, since the daemon's table is not in.
    actAsDaemon(fpm);
    for (String command : CLIENT_COMMANDS) {
      failures +=
          run(
              Stream.concat(Tokenizer.split(command).stream(), Stream.of(socket))
                  .toArray(String[]::new));
    }
    return failures + Shortcut.tryCommand("route", "get", "198.19.0.1", socket);
  }

  /** Announces a route and withdraws it, and waits until the router has read both. */
  private static void actAsDaemon(InetSocketAddress router) throws IOException {
    RouteTarget gateway =
        RouteTarget.via(List.of(new NetlinkHop(0, Address.parse("198.18.0.2"), 1)));
    RouteMessage route = RouteMessage.of(Prefix.parse("198.19.3.0/24"), gateway);
    ByteBuffer frames = ByteBuffer.allocate(FpmFrame.MAX_BYTES);
    FpmFrame.write(frames, frame -> route.encode(frame, RouteMessage.NEW));
    FpmFrame.write(frames, frame -> route.encode(frame, RouteMessage.DELETE));
    try (Socket daemon = new Socket(router.getAddress(), router.getPort())) {
      daemon.getOutputStream().write(frames.array(), 0, frames.position());
      daemon.shutdownOutput();
      daemon.getInputStream().readAllBytes();
    }
  }

  private static int run(String... args) {
    return Cli.execute(Main.commandLine(args), args);
  }
}
