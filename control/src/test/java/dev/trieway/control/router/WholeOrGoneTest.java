package dev.trieway.control.router;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.UdpPeer;
import dev.trieway.control.netlink.FpmFrame;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.control.tools.PrivateLoopback;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketException;
import java.net.URI;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A router that runs out of something refuses the change, or exits with 1. */
@Tag("slow")
final class WholeOrGoneTest {
  @TempDir Path folder;
  @AutoClose final UdpPeer west = new UdpPeer("west");
  private final InetSocketAddress fpm = PrivateLoopback.next();

  @Test
  void aFullHeapUnderFpmEndsTheProcess() throws IOException {
    try (RouterProcess router =
        RouterProcess.start(
            folder, config("0"), "env", "TRIEWAY_JAVA_OPTIONS=-Xms24m -Xmx24m -Xmn8m")) {
      try (Socket zebra = new Socket(fpm.getAddress(), fpm.getPort());
          OutputStream out = new BufferedOutputStream(zebra.getOutputStream())) {
        for (int i = 0; i < 1_000_000; i++) {
          out.write(route(i));
        }
      } catch (IOException gone) {
        assertThat(gone).isInstanceOf(SocketException.class);
      }
      assertThat(router.exitStatus()).isOne();
      assertThat(router.log()).doesNotContain("\tat ");
    }
  }

  @Test
  void serviceResumesWhenDescriptorsAreFreeAgain() throws IOException {
    try (RouterProcess router = RouterProcess.start(folder, config("0"))) {
      limitDescriptors(router, 3);
      try (Socket zebra = new Socket(fpm.getAddress(), fpm.getPort());
          SocketChannel client = SocketChannel.open(UnixDomainSocketAddress.of(router.socket()))) {
        zebra.getOutputStream().write(route(0));
        Trieway.await(
            "both listeners to fail",
            () ->
                router.log().lines().filter(line -> line.contains("Too many open files")).count()
                    >= 2);
        limitDescriptors(router, 1024);
        Trieway.await(
            "the route", () -> router.run("route show source fpm").ok().contains("10.0.0.0/32"));
        assertThat(client.isConnected()).isTrue();
      }
      router.run("health").ok();
      assertThat(router.run("stats --json").json().at("/control/errors").asLong()).isPositive();
      assertThat(router.log()).doesNotContain("\tat ");
    }
  }

  @Test
  void theExampleAlertsNameMetricsThatExist() throws IOException {
    String metrics = PrivateLoopback.text(PrivateLoopback.next());
    String rules =
        Files.readString(Path.of(System.getProperty("trieway.root"), "docs", "alerts.yml"));
    try (RouterProcess _ =
            RouterProcess.start(folder, west.toml() + "[metrics]\nlisten = '" + metrics + "'\n");
        InputStream page = URI.create("http://" + metrics + "/metrics").toURL().openStream()) {
      assertThat(new String(page.readAllBytes(), StandardCharsets.UTF_8))
          .contains(
              Pattern.compile("trieway_\\w+")
                  .matcher(rules)
                  .results()
                  .map(name -> "\n" + name.group())
                  .toList());
    }
  }

  @Test
  void aConfigThatTheHeapCannotParseIsRefused() {
    String routes =
        IntStream.range(0, 100_000)
            .mapToObj(i -> "'blackhole " + Prefix.host(Address.ipv4(0x0a000000 + i)) + "'")
            .collect(Collectors.joining(",\n"));
    try (RouterProcess router =
        RouterProcess.launch(
            folder,
            "routes = [" + routes + "]\n" + west.toml(),
            "env",
            "TRIEWAY_JAVA_OPTIONS=-Xmx256m")) {
      assertThat(router.exitStatus()).isEqualTo(2);
      assertThat(router.log()).contains("KiB of config", "route_files");
    }
  }

  @Test
  void itIsSilentAndNotHealthyUntilTheDaemonsTableIsIn() throws IOException {
    try (RouterProcess router = RouterProcess.start(folder, config("600"))) {
      assertThat(router.run("health").out())
          .contains("unhealthy (the routes of fpm are still loading)");
      assertThat(errorsAfterAPacketWithoutARoute(router)).isZero();
      try (Socket zebra = new Socket(fpm.getAddress(), fpm.getPort())) {
        zebra.getOutputStream().write(route(0));
        Trieway.await("health", () -> router.run("health").status() == 0);
        Trieway.await("an error", () -> errorsAfterAPacketWithoutARoute(router) > 0);
      }
    }
  }

  /** Counts the errors that were sent, or that only lacked a source address. */
  private long errorsAfterAPacketWithoutARoute(RouterProcess router) {
    long before = router.run("stats --json").json().get("dropped").asLong();
    west.send("198.19.0.1");
    Trieway.await(
        "the drop", () -> router.run("stats --json").json().get("dropped").asLong() > before);
    JsonNode events = router.run("stats --json").json().get("events");
    return events.get("icmp_generated").asLong() + events.get("icmp_no_source").asLong();
  }

  @Test
  void itIsNotHealthyWhileADaemonsRoutesDoNotFit() throws IOException {
    try (RouterProcess router =
        RouterProcess.start(folder, config("0") + "[fib]\nmax_rib_nodes = 20\n")) {
      try (Socket zebra = new Socket(fpm.getAddress(), fpm.getPort())) {
        for (int i = 0; i < 40; i++) {
          zebra.getOutputStream().write(route(i));
        }
        Trieway.await("the verdict", () -> router.run("health").out().contains("did not fit"));
        router.run("route flush source fpm").ok();
        router.run("route resync").ok();
        assertThat(zebra.getInputStream().read()).isNegative();
      }
      try (Socket zebra = new Socket(fpm.getAddress(), fpm.getPort())) {
        zebra.getOutputStream().write(route(0));
        Trieway.await("health", () -> router.run("health").status() == 0);
      }
    }
  }

  private String config(String startWait) {
    return west.toml()
        + "[fpm]\nlisten = '"
        + PrivateLoopback.text(fpm)
        + "'\nstart_wait = "
        + startWait
        + "\n";
  }

  private static void limitDescriptors(RouterProcess router, int most) {
    Trieway.exec("", List.of("prlimit", "--pid", "" + router.pid(), "--nofile=" + most + ":")).ok();
  }

  /** {@return the frame of a route with a gateway of its own} */
  private static byte[] route(int number) {
    RouteTarget gateway =
        RouteTarget.via(List.of(new NetlinkHop(0, Address.ipv4(0x0b000000 + number), 1)));
    RouteMessage route = RouteMessage.of(Prefix.host(Address.ipv4(0x0a000000 + number)), gateway);
    ByteBuffer frame = ByteBuffer.allocate(128);
    FpmFrame.write(frame, out -> route.encode(out, RouteMessage.NEW));
    return Arrays.copyOf(frame.array(), frame.position());
  }
}
