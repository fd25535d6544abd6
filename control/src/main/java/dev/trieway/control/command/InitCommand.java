package dev.trieway.control.command;

import dev.trieway.config.Config;
import dev.trieway.config.problem.Problem;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.toml.ConfigLoader;
import dev.trieway.control.base.Json;
import dev.trieway.control.host.check.HostSurvey;
import dev.trieway.control.host.check.Preflight;
import dev.trieway.control.host.interfaces.StackedDevices;
import dev.trieway.control.host.netfilter.TransitForecast;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import picocli.CommandLine.Command;

@Command(
    name = "init",
    description = {
      "Print a config for this host, with what to fix. It changes nothing.",
      "Run it as root to have the firewall looked at too."
    })
public final class InitCommand extends Subcommand {
  private static final Path FILE = Path.of("/etc/trieway/trieway.toml");

  /** What {@code init --json} prints. */
  record Report(String config, boolean besideLinux, List<String> toMend) {}

  private final StringBuilder toml = new StringBuilder();

  @Override
  protected void run() throws IOException {
    HostSurvey host = HostSurvey.take();
    comment("Made by 'trieway init'. Delete the ports that should not forward, such as a");
    comment("management interface. config.md in the manual has every key.");
    line("");
    line("admin_socket = " + Json.write(Shortcut.SERVICE_SOCKET));
    comment(
        "This keeps what commands change, and the last good copy of each list, across restarts.");
    line("state_dir = \"/var/lib/trieway\"");
    if (host.linuxForwards()) {
      besideLinux();
    } else {
      alone(host);
    }
    host.candidates().forEach(candidate -> port(candidate, host.linuxForwards()));

    List<String> toMend = findings();
    if (!toMend.isEmpty()) {
      line("");
      comment("To mend, or to know of:");
      toMend.forEach(finding -> comment("- " + finding));
    }
    if (json()) {
      printJson(new Report(toml.toString(), host.linuxForwards(), toMend));
    } else {
      out().print(toml);
    }
  }

  private void besideLinux() {
    line("");
    comment("Linux forwards here, and goes on. Trieway speeds up what it can, by Linux's routes.");
    line("[forwarding]");
    line("beside_linux = true");
  }

  private void alone(HostSurvey host) {

    line("");
    comment("Linux does not forward here, so Trieway will, by the routes that `ip route` shows.");
    line("[kernel]");
    line("routes = true");
    line(
        Stream.concat(
                Stream.of("\"main\""),
                host.candidates().stream()
                    .map(HostSurvey.Candidate::vrfTable)
                    .filter(table -> table != 0)
                    .distinct()
                    .map(Integer::toUnsignedString))
            .collect(Collectors.joining(", ", "tables = [", "]")));
  }

  private void port(HostSurvey.Candidate candidate, boolean besideLinux) {
    String name = candidate.name();
    String noXdp = candidate.noXdp();
    line("");
    comment(
        "%s (%s): %s"
            .formatted(
                name,
                candidate.kind(),
                candidate.addresses().isEmpty()
                    ? "the trunk, where its VLANs' program runs"
                    : String.join(" ", candidate.addresses())));
    if (noXdp != null) {
      comment((besideLinux ? "Left to Linux: " : "Not xdp: ") + noXdp);
      if (besideLinux) {
        return;
      }
    }
    line("[[port]]");
    // An interface's name may have characters that a port's name may not.
    String plain = name.replaceAll("^\\W|[^\\w.@+-]", "_");
    line("name = " + Json.write(plain));
    if (!plain.equals(name)) {
      line("interface = " + Json.write(name));
    }
    line(noXdp == null ? "type = \"xdp\"" : "type = \"packet\"");
    if (!besideLinux && candidate.vrfTable() != 0) {
      line("table = " + Integer.toUnsignedString(candidate.vrfTable()));
    }
    if (!besideLinux && candidate.reversePath() != ReversePath.OFF) {
      line("rp_filter = " + Json.write(candidate.reversePath().name().toLowerCase(Locale.ROOT)));
    }
  }

  /** {@return what {@code trieway check} would say of the config} */
  private List<String> findings() {
    Problems problems = new Problems();
    Config config = ConfigLoader.load(FILE, toml.toString(), problems);
    List<String> transit = List.of();
    if (config != null && !problems.hasErrors()) {
      Config resolved = StackedDevices.resolve(config, problems);
      Preflight.check(resolved, problems, false);
      transit = problems.hasErrors() ? transit : TransitForecast.of(resolved);
    }
    return Stream.concat(problems.list().stream().map(Problem::cause), transit.stream()).toList();
  }

  private void comment(String text) {
    line("# " + Terminal.escape(text));
  }

  private void line(String text) {
    toml.append(text).append('\n');
  }
}
