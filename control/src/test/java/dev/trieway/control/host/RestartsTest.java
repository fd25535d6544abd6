package dev.trieway.control.host;

import static dev.trieway.control.host.Bed.far;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.admin.Call;
import dev.trieway.control.metrics.Health;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.control.source.FpmSender;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.linux.NetworkDevice;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.function.Function;
import java.util.stream.Stream;
import org.agrona.CloseHelper;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Random stops, kills, starts, reloads and changes of mode, under traffic. {@code
 * -Dtrieway.restarts=N} makes it longer.
 */
@Tag("slow")
final class RestartsTest {
  private static final String[] ALLOWED = {far(Family.IPV4, 0), far(Family.IPV6, 0)};
  private static final String[] FILTERED = {far(Family.IPV4, 1), far(Family.IPV6, 1)};

  /** A little less than the time without a new route after which a table counts as complete. */
  private static final Duration QUIET_TIME = Duration.ofSeconds(1);

  private enum Mode {
    STATIC,
    DAEMON_PRESENT,
    DAEMON_SLOW,
    DAEMON_ABSENT,
    BESIDE_LINUX
  }

  private final long seed = Long.getLong("trieway.seed", 25);
  private final Random random = new Random(seed);
  private final List<String> history = new ArrayList<>(List.of("seed " + seed));

  @TempDir private Path folder;
  @AutoClose private Bed bed;
  @AutoClose private Traffic traffic;
  private RouterProcess router;
  private FpmSender daemon;
  private Mode mode;
  private boolean lingers;
  private boolean linuxForwards;

  /**
   * Whether a program with the whole table forwards by itself, or will once its router has gone.
   */
  private boolean programHasTable;

  /** It runs for as long as some program of ours must be filtering. */
  private Traffic.Stream blocked;

  @Test
  void transitFlowsOrHealthSaysWhyNothingFilteredPassesAndNothingIsLeft() throws Exception {
    bed = Bed.create("ethtool", "nft");
    bed.actAsCards();
    traffic = bed.traffic();
    for (Family family : Family.values()) {
      bed.router().ip("route add " + Bed.farCover(family) + " via " + bed.east().address(family));
    }
    bed.router().ip("neighbor add 198.18.2.9 dev east lladdr 02:00:00:00:00:09 nud permanent");
    String before = bed.linuxState();
    try {
      for (int round = 0; round < Integer.getInteger("trieway.restarts", 10); round++) {
        start();
        for (int reloads = random.nextInt(3); reloads > 0; reloads--) {
          RouterProcess.writeConfig(folder, config());
          history.add("reload");
          router.run("reload").ok();
          assertFlowsIfHealthy();
        }
        end(random.nextBoolean());
      }
      mode = Mode.STATIC;
      lingers = false;
      launch();
      end(false);
    } catch (AssertionError e) {
      throw new AssertionError(history + "\n" + (router == null ? "" : router.log()), e);
    } finally {
      CloseHelper.closeAll(router, daemon);
    }
    if (linuxForwards) {
      bed.setLinuxForwarding(false);
    }
    assertThat(bed.linuxState()).as("%s", history).isEqualTo(before);
  }

  private void start() throws Exception {
    mode = Mode.values()[random.nextInt(Mode.values().length)];
    lingers = random.nextInt(3) > 0;
    // A router of its own may find forwarding still on.
    if (mode == Mode.BESIDE_LINUX || (linuxForwards && random.nextBoolean())) {
      linuxForwards = mode == Mode.BESIDE_LINUX;
      bed.setLinuxForwarding(linuxForwards);
    }
    launch();
    if (mode == Mode.DAEMON_ABSENT) {
      Trieway.await("start_wait", () -> health().detail().contains("no daemon is connected"));
      programHasTable &= lingers;
      if (programHasTable) {
        assertFlows();
      }
      return;
    }
    if (mode == Mode.DAEMON_PRESENT || mode == Mode.DAEMON_SLOW) {
      sendTable();
    }
    Trieway.await("health", () -> health().healthy());
    assertFlows();
    programHasTable = mode != Mode.BESIDE_LINUX;
  }

  private void launch() {
    history.add(
        "start "
            + mode
            + (lingers ? " with linger" : "")
            + (linuxForwards ? ", forwarding on" : ""));
    router = RouterProcess.start(folder, config(), Bed.inside(bed.router()));
    blocked = blocked != null ? blocked : traffic.stream(FILTERED);
  }

  /** A slow daemon takes longer than {@code start_wait}, and sends the routes that matter last. */
  private void sendTable() throws Exception {
    daemon = FpmSender.connect(bed.router());
    int east = bed.router().call(() -> NetworkDevice.find("east")).index();
    Function<Family, RouteTarget> viaEast =
        family ->
            RouteTarget.via(
                List.of(new NetlinkHop(east, Address.parse(bed.east().address(family)), 1)));
    boolean stalled = false;
    Deadline quiet = Deadline.after(QUIET_TIME);
    for (int i = 0; mode == Mode.DAEMON_SLOW && i < 40; i++) {
      Deadline next = Deadline.after(QUIET_TIME);
      daemon.send(FpmSender.add("10." + i + ".0.0/16", viaEast.apply(Family.IPV4)));
      Thread.sleep(50);
      boolean healthy = health().healthy();
      // If this thread was held up between two routes, the router may take the table as complete.
      stalled |= quiet.hasPassed();
      quiet = next;
      assertThat(healthy && !stalled).as("healthy with a part of the table").isFalse();
    }
    for (Family family : Family.values()) {
      daemon.send(FpmSender.add(Bed.farCover(family), viaEast.apply(family)));
    }
    if (stalled || quiet.hasPassed()) {
      Stream.of(ALLOWED).forEach(address -> traffic.await(address, "east"));
    }
  }

  private void end(boolean killed) throws Exception {
    history.add(killed ? "kill" : "stop");
    if (!lingers) {
      assertThat(blocked.finishLossy()).containsOnly(Traffic.LOST);
      blocked = null;
      programHasTable = false;
    }
    assertThat(router.log()).doesNotContain("error");
    if (killed) {
      router.kill();
    } else {
      assertThat(router.stop()).isZero();
    }
    CloseHelper.close(daemon);
    assertThat(router.run("health").status()).isOne();
    if (programHasTable) {
      assertFlows();
    }
  }

  private void assertFlowsIfHealthy() {
    Health health = health();
    if (health.healthy()) {
      assertFlows();
    } else {
      assertThat(mode).as(health.line()).isEqualTo(Mode.DAEMON_ABSENT);
    }
  }

  private void assertFlows() {
    for (String address : ALLOWED) {
      assertThat(traffic.hostOfOne(address)).as(address).isEqualTo("east");
    }
  }

  private Health health() {
    return router.client().call(Health.CALL, Call.NOTHING);
  }

  /** The filtered port changes its name, and a third comes and goes. */
  private String config() {
    String sources =
        switch (mode) {
          case STATIC ->
              Bed.routes(
                  Stream.of(Family.values())
                      .map(family -> Bed.farCover(family) + " via " + bed.east().address(family))
                      .toList());
          case BESIDE_LINUX -> "";
          default -> "[fpm]\nstart_wait = '1s'\n";
        };
    return sources
        + "[forwarding]\nbeside_linux = %s\nlinger = %d\n"
            .formatted(mode == Mode.BESIDE_LINUX, lingers ? 600 : 0)
        + (random.nextBoolean() ? Bed.ports("xdp", "south") : "")
        + Bed.ports("xdp", "east", "lan" + random.nextInt(2))
        + "interface = 'west'\nfilter = ['drop to "
        + String.join(", ", FILTERED)
        + "']\n";
  }
}
