package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * The manual's VRRP pair, with keepalived. The master has xdp ports and the backup packet ports.
 * Replies always come back by the backup, so only the virtual address decides the way out.
 */
@Tag("slow")
final class VrrpTest {
  private static final Pattern REPLY = Pattern.compile("icmp_seq=(\\d+) ttl=63");
  private static final int PINGS_PER_SECOND = 20;

  @TempDir Path folder;

  private Lab lab;
  private Namespace switches;

  @Test
  void theBackupTakesOverWhenTheMastersTriewayDies() throws IOException {
    Bed.assumeUsable("keepalived", "curl", "ping", "ethtool");
    try (Lab made = Lab.create()) {
      lab = made;
      switches = lab.namespace("switches");
      switches.ip(
          "link add lan type bridge mcast_snooping 0",
          "link add wan type bridge mcast_snooping 0",
          "link set lan up",
          "link set wan up");
      Namespace client = plug(lab.namespace("client"), "lan", 1, 2);
      Namespace server = plug(lab.namespace("server"), "wan", 2, 2);
      client.ip("route add default via 198.18.1.254", "route add default via fe80::254 dev lan");
      server.ip("route add default via 198.18.2.12", "route add default via 2001:2:0:2::12");
      Namespace first = plug(plug(lab.namespace("master"), "lan", 1, 11), "wan", 2, 11);
      Namespace second = plug(plug(lab.namespace("backup"), "lan", 1, 12), "wan", 2, 12);
      try (RouterProcess master = start(first, "xdp", 200);
          RouterProcess backup = start(second, "packet", 100)) {
        Deadline deadline = Deadline.after(Trieway.PATIENCE);
        while (!first.ip("address show").matches("(?s)(?=.*198.18.1.254).*fe80::254.*")
            || second.ip("address show").contains("254/")) {
          deadline.pause("the first router is not the only master");
        }
        List<LabProcess> pings = new ArrayList<>();
        for (String address : List.of("198.18.2.2", "2001:2:0:2::2")) {
          client.run("ping", "-c1", "-w30", address);
          pings.add(
              client.start(
                  "ping",
                  "-n",
                  "-i",
                  String.valueOf(1.0 / PINGS_PER_SECOND),
                  "-w",
                  "120",
                  address));
        }
        client.run("ping", "-c1", "-w30", "198.18.1.254");
        Trieway.await("the kernel path", () -> Bed.taken(master, "kernel") >= PINGS_PER_SECOND);
        Trieway.await(
            "the backup to be without the address",
            () -> !backup.run("route get 198.18.1.254").ok().contains("local"));

        master.kill();

        for (LabProcess ping : pings) {
          int before = replies(ping).size();
          while (replies(ping).size() < before + PINGS_PER_SECOND) {
            deadline.pause("the backup does not forward: " + backup.log());
          }
          List<Integer> replies = replies(ping);
          double lostSeconds = (double) (replies.getLast() - replies.size()) / PINGS_PER_SECOND;
          System.out.println("the takeover lost " + lostSeconds + " s");
          assertThat(ping.output()).doesNotContain("DUP");
        }
        Trieway.await(
            "the backup to have the address",
            () -> backup.run("route get 198.18.1.254").ok().contains("198.18.1.254 local"));
        assertThat(backup.log()).contains("00:00:5e:00:01:01", "00:00:5e:00:02:02");
      }
    }
  }

  @Test
  void aVirtualMacForwardsOnlyWhileItIsUpAndUnderThePortsFilter() throws IOException {
    try (Bed bed = Bed.create("ping");
        RouterProcess router =
            RouterProcess.start(
                folder,
                Bed.ports("packet", "east", "west") + "filter = ['drop length 500-600']\n",
                Bed.inside(bed.router()))) {
      Namespace west = bed.west().host();
      String east = bed.east().address(Family.IPV6);
      west.ip("neighbor replace 2001:2:0:1::1 dev eth0 lladdr 00:00:5e:00:02:07");
      bed.router()
          .ip("link add virtual link west address 00:00:5e:00:02:07 up type macvlan mode bridge");

      assertThat(west.run("ping", "-c2", "-i0.2", "-w30", east)).contains("ttl=63");
      assertThat(west.attempt(Trieway.PATIENCE, "ping", "-c1", "-W0.3", "-s500", east).output())
          .doesNotContain("From", "ttl=");
      assertThat(Bed.awaitDrops(router, "filtered")).isOne();

      bed.router().ip("link set virtual down");
      Trieway.await("the news", () -> router.log().contains("virtual MAC addresses []"));
      long answers = Bed.pingAnswers(west);
      west.attempt(Trieway.PATIENCE, "ping", "-c1", "-W0.01", east);
      // The marker is IPv4, which goes to the port's own MAC address.
      west.run("ping", "-c1", "-W30", bed.east().address(Family.IPV4));
      assertThat(Bed.pingAnswers(west) - answers).as("answers, with the marker's").isOne();
      router.stop();
      assertThat(bed.router().ip("rule show")).doesNotContain("virtual");
    }
  }

  private static List<Integer> replies(LabProcess ping) throws IOException {
    return REPLY
        .matcher(ping.output())
        .results()
        .map(reply -> Integer.parseInt(reply.group(1)))
        .toList();
  }

  private RouterProcess start(Namespace machine, String type, int priority) throws IOException {
    Recipe recipe = Recipe.named("Share a gateway address");
    Path home = Files.createDirectory(folder.resolve(type));
    RouterProcess router =
        RouterProcess.start(home, recipe.block("toml").replace("xdp", type), Bed.inside(machine));
    Path settings =
        Files.writeString(
            home.resolve("keepalived.conf"),
            recipe.block("keepalived").replace("priority 200", "priority " + priority));
    machine.start(
        "keepalived",
        "--dont-fork",
        "--log-console",
        "--no-syslog",
        "--vrrp",
        "-f",
        settings.toString(),
        "--pid",
        home.resolve("main.pid").toString(),
        "--vrrp_pid",
        home.resolve("vrrp.pid").toString());
    return router;
  }

  private Namespace plug(Namespace machine, String network, int number, int host)
      throws IOException {
    String socket = network + host;
    lab.link(machine, network, switches, socket);
    switches.ip("link set " + socket + " master " + network);
    switches.run("ethtool", "-K", socket, "gro", "on", "tx", "off");
    machine.ip(
        "address add 198.18.%d.%d/24 dev %s".formatted(number, host, network),
        "address add 2001:2:0:%d::%d/64 dev %s nodad".formatted(number, host, network));
    return machine;
  }
}
