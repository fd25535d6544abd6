package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.Trieway;
import dev.trieway.control.host.netfilter.ConntrackSync;
import dev.trieway.control.host.netfilter.FlowSync;
import dev.trieway.control.metrics.Stats;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Real TCP and UDP through NAT, of which Linux stays the owner. */
@Tag("slow")
final class ConnectionsTest {
  private static final String RULES =
      """
      flush ruleset
      table inet t {
        chain forward { type filter hook forward priority 0; policy drop;
          ct state invalid drop; ct state established,related accept; iifname "lan" accept; }
        chain input { type filter hook input priority 0; meta l4proto udp drop; }
        chain out { type nat hook postrouting priority srcnat; oifname { "up1", "up2" } masquerade; }
      }
      """;
  private static final int PORT = 7000;
  private static final int CHUNK = 512;

  private Path home;
  private Office office;
  private Namespace client;
  private Namespace server;

  @BeforeEach
  void build(@TempDir Path folder) throws IOException {
    home = folder;
    office = new Office(folder, "tc", "ping");
    client = office.bed.west().host();
    server = office.bed.east().host();
    office.bed.setLinuxForwarding(true);
    office.linux.run("nft", RULES);
    for (Namespace outside : List.of(server, office.bed.south().host())) {
      outside.run(
          "nft",
          "table inet w { chain i { type filter hook prerouting priority 0;"
              + " ip saddr 198.18.1.0/24 counter drop; ip6 saddr 2001:2:0:1::/64 counter drop; }; }");
    }
  }

  @AfterEach
  void nothingUntranslatedLeft() throws IOException {
    try (Office _ = office) {
      if (office != null) {
        assertThat(server.run("nft", "list", "table", "inet", "w"))
            .doesNotContainPattern("/\\d+ counter packets [1-9]");
        assertThat(office.router.log()).doesNotContain("error");
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void aLossyTransferOutlivesStartsKillsAndReloads(Family family) throws Exception {
    // One segment in 200 is lost, and one in 50 waits in a slow queue.
    for (Namespace host : List.of(client, server)) {
      host.run(
          "sh",
          "-ec",
          """
          tc qdisc add dev eth0 root handle 1: htb default 1
          tc class add dev eth0 parent 1: classid 1:1 htb rate 200mbit quantum 1514
          tc class add dev eth0 parent 1: classid 1:2 htb rate 2mbit burst 1600 cburst 1600
          nft 'table inet l { chain o { type filter hook postrouting priority 0; meta l4proto tcp numgen random mod 50 0 meta priority set "1:2"; };
            chain i { type filter hook input priority 0; tcp flags == ack meta length > 200 numgen random mod 200 0 drop; }; }'
          """);
    }
    try (Echo echo = new Echo(Bed.far(family, 0))) {
      for (int round = 0; round < 2; round++) {
        office.startBeside("");
        echo.exchangeUntil(() -> isTaken(echo));
        office.linux.run("nft", RULES);
        echo.exchange();
        echo.exchangeUntil(() -> isTaken(echo));
        if (round == 0) {
          office.router.kill();
          echo.exchange();
        }
      }
      assertThat(office.router.run("flow show").ok())
          .containsPattern(
              "tcp .*" + Pattern.quote(office.bed.east().gateway(family)) + ".* up1 +lan");
      assertThat(client.run("nstat", "-asz", "TcpRetransSegs"))
          .doesNotContainPattern("TcpRetransSegs +0 ");
    }
    awaitEntry("TIME_WAIT", 120);
    assertThat(client.run("nstat", "-asz", "TcpEstabResets")).containsPattern("TcpEstabResets +0 ");
  }

  @Test
  void aResetEndsTheEntryAsItWouldWithoutUs() throws Exception {
    office.startBeside("");
    try (Echo echo = new Echo(Bed.far(Family.IPV4, 0))) {
      echo.exchangeUntil(() -> isTaken(echo));
      // Each renewal of the flow clears what Linux remembers of the segments that it saw last. A
      // flow that is still forwarded a whole term after them has been renewed.
      Trieway.await(
          "a renewal after the last segment that Linux saw",
          () -> {
            long before = notTaken();
            LockSupport.parkNanos(FlowSync.VALIDITY.toNanos());
            echo.exchange();
            return notTaken() == before;
          });
      echo.near.setSoLinger(true, 0);
      echo.near.close();
      awaitEntry("CLOSE ", 10);
    }
  }

  @Test
  void aBusyConnectionOutlivesItsTimeoutAndAnIdleOneOurStop() throws Exception {
    office.startBeside("");
    try (Echo echo = new Echo(Bed.far(Family.IPV4, 0))) {
      office.linux.sysctl("net.netfilter.nf_conntrack_tcp_loose", "0");
      office.linux.sysctl("net.netfilter.nf_conntrack_tcp_timeout_established", "3");
      echo.exchangeUntil(() -> isTaken(echo));
      echo.exchangeUntil(Deadline.after(Duration.ofSeconds(5))::hasPassed);
      office.linux.sysctl("net.netfilter.nf_conntrack_tcp_timeout_established", "432000");
      echo.exchangeUntil(() -> timeoutOf("ESTABLISHED") > 431_000);
      assertThat(office.router.stop()).isZero();
      assertThat(timeoutOf("ESTABLISHED")).isGreaterThan(431_000);
      echo.exchange();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"conntrack -F", "conntrack -D -p udp"})
  void deletingAConnectionEndsItsFlow(String command) throws Exception {
    office.startBeside("");
    try (LabProcess _ = office.transfer(Bed.far(Family.IPV4, 0), "-u", "-R")) {
      office.awaitShare(0.95, 1);
      office.shell(command);
      LockSupport.parkNanos(Duration.ofSeconds(1).toNanos());
      assertThat(office.share()).as("the server still sends").isZero();
    }
  }

  /** Linux ends a masqueraded connection whose port out changes. */
  @Test
  void aFlowNeverLeavesByAnotherUplinkWithTheOldAddress() throws Exception {
    office.startBeside("");
    Namespace second = office.bed.south().host();
    second.run(
        "nft",
        "add rule inet w i ip saddr 198.18.2.1 counter; add rule inet w i ip saddr 198.18.3.1 udp dport 5201 counter drop");
    try (LabProcess _ = office.transfer(Bed.far(Family.IPV4, 0), "-u")) {
      office.awaitShare(0.95, 1);
      office.linux.ip(
          "route replace "
              + Bed.farCover(Family.IPV4)
              + " via "
              + office.bed.south().address(Family.IPV4));
      office.awaitShare(0, 0.05);
      assertThat(second.run("nft", "list", "table", "inet", "w"))
          .contains("198.18.2.1 counter packets 0 ")
          .doesNotContain("5201 counter packets 0 ");
    }
  }

  @Test
  void translationsOutliveTheirRulesAndBypassLeavesNatAlone() throws Exception {
    office.startBeside("bypass_firewall = true");
    assertThat(office.router.log()).contains("transit bypasses inet t forward handle");
    try (Echo echo = new Echo(Bed.far(Family.IPV4, 0))) {
      echo.exchangeUntil(() -> isTaken(echo));
      office.linux.run("nft", "flush chain inet t out");
      office.router.kill();
      office.startBeside("bypass_firewall = true");
      echo.exchangeUntil(() -> isTaken(echo));
    }
  }

  @Test
  void moreConnectionsThanFitCostOnlySpeed() throws Exception {
    int count = ConntrackSync.MAX_CONNECTIONS + 2 * CHUNK;
    String far = Bed.far(Family.IPV4, 0);
    String entry =
        "-I -p udp -s 198.18.1.2 -d %s --sport 7001 --dport %d --src-nat 198.18.2.1 -t 120 -u SEEN_REPLY,ASSURED";
    Path entries =
        Files.write(
            home.resolve("entries"),
            IntStream.range(0, count).mapToObj(i -> entry.formatted(far, 10_000 + i)).toList());
    office.linux.run("conntrack", "--load-file", entries.toString());
    server.run("nft", "add rule inet w i udp sport 7001 drop");
    office.startBeside("");
    try (DatagramChannel sender =
        client.call(() -> DatagramChannel.open().bind(new InetSocketAddress(7001)))) {
      client.run("ping", "-c1", "-w30", far);
      // A few hundred at a time, so that each is busy enough to be reported.
      for (int first = 0; first < count; first += CHUNK) {
        burst(sender, far, first);
      }
      for (Deadline deadline = Deadline.after(Trieway.PATIENCE);
          flows() < CHUNK / 2;
          deadline.pause("no room came free")) {
        burst(sender, far, 0);
      }
    }
    assertThat(flows()).isLessThanOrEqualTo(ConntrackSync.MAX_CONNECTIONS);
    try (Echo echo = new Echo(far)) {
      echo.exchange();
    }
  }

  private static void burst(DatagramChannel sender, String to, int first) throws IOException {
    for (int i = 0; i < 16 * CHUNK; i++) {
      sender.send(
          ByteBuffer.allocate(4),
          new InetSocketAddress(InetAddress.ofLiteral(to), 10_000 + first + i % CHUNK));
    }
  }

  private int flows() {
    return office.router.run("flow show --json").json().size();
  }

  @Test
  void aTraceShowsTheRuleAndTheTranslation() throws Exception {
    office.startBeside("");
    try (LabProcess _ = office.transfer(Bed.far(Family.IPV4, 0))) {
      office.awaitShare(0.95, 1);
      assertThat(office.router.run("trace --count 20 --src 198.18.1.2").ok())
          .containsPattern("nat +198.18.2.1:\\d+ > 198.19.0.1:")
          .containsPattern("firewall +inet t forward handle \\d+: accept");
      assertThat(office.router.run("stats").ok())
          .containsPattern("LEFT TO LINUX[^\\n]*\\n(.+\\n)*connection ");
    }
  }

  private long notTaken() {
    return office.stats().leftToLinux().values().stream().mapToLong(Long::longValue).sum();
  }

  private boolean isTaken(Echo echo) {
    Stats before = office.stats();
    echo.exchange();
    Stats after = office.stats();
    return after.paths().get("kernel") - before.paths().get("kernel")
        > 0.95 * (after.received() - before.received());
  }

  private void awaitEntry(String state, int mostSeconds) {
    Trieway.await(
        "the state " + state, () -> timeoutOf(state) >= 0 && timeoutOf(state) <= mostSeconds);
  }

  /** That of the test's connection, or -1 unless it has this state. */
  private long timeoutOf(String state) {
    try {
      Matcher entry =
          Pattern.compile("(\\d+) " + state + ".*dport=" + PORT)
              .matcher(office.shell("conntrack -L; conntrack -L -f ipv6"));
      return entry.find() ? Long.parseLong(entry.group(1)) : -1;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** A connection from the LAN, through which random bytes go out and come back. */
  private final class Echo implements AutoCloseable {
    final java.net.Socket near;
    private final java.net.Socket far;
    private final SplittableRandom random = new SplittableRandom(1);

    Echo(String to) throws IOException {
      InetSocketAddress address = new InetSocketAddress(InetAddress.ofLiteral(to), PORT);
      try (ServerSocket listener =
          server.call(() -> new ServerSocket(PORT, 1, address.getAddress()))) {
        near = client.call(() -> new java.net.Socket(address.getAddress(), PORT));
        far = listener.accept();
      }
      near.setSoTimeout((int) Trieway.PATIENCE.toMillis());
      Thread.ofPlatform()
          .daemon()
          .start(() -> {
            try (far) {
              far.getInputStream().transferTo(far.getOutputStream());
            } catch (IOException reset) {
              return;
            }
          });
    }

    /** It throws at a reset, and at a stall. */
    void exchange() {
      byte[] bytes = new byte[32 << 10];
      try {
        for (int i = 0; i < 8; i++) {
          random.nextBytes(bytes);
          near.getOutputStream().write(bytes);
          assertThat(near.getInputStream().readNBytes(bytes.length)).isEqualTo(bytes);
        }
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }

    void exchangeUntil(BooleanSupplier done) {
      Trieway.await(
          "the end of the exchange",
          () -> {
            exchange();
            return done.getAsBoolean();
          });
    }

    @Override
    public void close() throws IOException {
      near.close();
    }
  }
}
