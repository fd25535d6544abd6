package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.Trieway;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.LabProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * The firewalls that routers have, some of them made by Debian's own tools, and lasting flows
 * through each.
 */
@Tag("slow")
final class RealFirewallsTest {
  @TempDir private Path folder;

  @ParameterizedTest
  @ValueSource(strings = {"edge.nft", "office.nft", "idle.nft", "docker.rules"})
  void aHostsRuleset(String name) throws IOException {
    try (Office office = new Office(folder, "iptables-nft")) {
      office.shell(
          (name.endsWith("nft") ? "nft -f " : "iptables-nft-restore ") + Office.ruleset(name));
      assertTakesLastingFlows(office);
    }
  }

  @Test
  void ufw() throws IOException {
    try (Office office = new Office(folder, "ufw", "unshare")) {
      office.linux.run(
          "unshare",
          "--mount",
          "sh",
          "-ec",
          "cp -a /etc/ufw %1$s/ufw; mount --bind %1$s/ufw /etc/ufw; : >/etc/ufw/sysctl.conf; ufw route allow in on lan; ufw --force enable"
              .formatted(folder));
      assertThat(office.shell("ip6tables-nft -S")).contains("-P FORWARD DROP", "-m rt");
      assertTakesLastingFlows(office);
    }
  }

  @Test
  void firewalld() throws IOException {
    try (Office office = new Office(folder, "firewalld", "dbus-daemon")) {
      Path settings = folder.resolve("firewalld");
      Files.createDirectories(settings.resolve("policies"));
      Files.createDirectories(settings.resolve("zones"));
      Files.copy(Path.of("/etc/firewalld/firewalld.conf"), settings.resolve("firewalld.conf"));
      Files.writeString(
          settings.resolve("zones/internal.xml"), "<zone><interface name='lan'/></zone>");
      Files.writeString(
          settings.resolve("zones/external.xml"),
          "<zone><interface name='up1'/><interface name='up2'/><masquerade/></zone>");
      Files.writeString(
          settings.resolve("policies/out.xml"),
          "<policy target='ACCEPT'><ingress-zone name='internal'/><egress-zone name='external'/></policy>");
      String bus = "unix:path=" + folder.resolve("bus");
      office
          .linux
          .start("dbus-daemon", "--session", "--address", bus, "--print-address")
          .awaitOutput("unix:", Trieway.PATIENCE);
      office.linux.start(
          "unshare",
          "--mount",
          "sh",
          "-ec",
          "mount -t tmpfs run /run; DBUS_SYSTEM_BUS_ADDRESS=%s exec firewalld --nofork --nopid --system-config %s --log-file %s/log"
              .formatted(bus, settings, folder));
      awaitRule(office, "iifname \"lan\" oifname \"up1\"|iifname \"lan\" oifname \\{");
      assertThat(office.shell("nft list ruleset"))
          .contains("fib saddr . mark . iif oif missing drop", "masquerade");
      assertTakesLastingFlows(office);
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "nftables[type=allports, chain_hook=forward]",
        "iptables[type=allports, chain=FORWARD]"
      })
  void fail2ban(String action) throws IOException {
    try (Office office = new Office(folder, "fail2ban-server")) {
      Path settings = folder.resolve("fail2ban");
      office.shell("cp -a /etc/fail2ban %1$s; rm %1$s/jail.d/*; : >%1$s/log".formatted(settings));
      Files.writeString(
          settings.resolve("fail2ban.local"),
          "[Definition]\nlogtarget = STDOUT\ndbfile = None\nsocket = %1$s/socket\npidfile = %1$s/pid\n"
              .formatted(settings));
      Files.writeString(
          settings.resolve("jail.local"),
          "[sshd]\nenabled = true\nusedns = no\nignoreself = false\nbackend = polling\nlogpath = %s/log\naction = %s\n"
              .formatted(settings, action));
      office
          .linux
          .start("fail2ban-server", "-f", "-c", settings.toString(), "start")
          .awaitOutput("Server ready", Trieway.PATIENCE);
      String ban = "fail2ban-client -c " + settings + " set sshd banip ";
      office.shell(ban + "198.18.1.77 2001:2:0:1::77");
      awaitRule(office, "2001:2:0:1::77");
      assertTakesLastingFlows(office);

      office.shell(ban + office.bed.west().address(Family.IPV4));
      awaitRule(office, "198.18.1.2\\b");
      office.router.run("firewall show").ok();
      String far = Bed.far(Family.IPV4, 0);
      assertThat(office.bed.west().host().attempt(Trieway.PATIENCE, "iperf3", "-c", far).output())
          .contains("refused");
      assertThat(office.stats().leftToLinux().get("firewall")).as("Linux rejects").isPositive();
    }
  }

  private static void awaitRule(Office office, String pattern) throws IOException {
    for (Deadline deadline = Deadline.after(Trieway.PATIENCE);
        !Pattern.compile(pattern).matcher(office.shell("nft list ruleset")).find(); ) {
      deadline.pause("no rule has " + pattern);
    }
  }

  private static void assertTakesLastingFlows(Office office) throws IOException {
    office.startBeside("");
    for (Family family : Family.values()) {
      for (String[] options : new String[][] {{}, {"-R"}}) {
        try (LabProcess _ = office.transfer(Bed.far(family, 0), options)) {
          office.awaitShare(0.95, 1);
        }
      }
    }
    assertThat(office.router.log()).doesNotContain("error");
  }
}
