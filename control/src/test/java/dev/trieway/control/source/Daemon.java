package dev.trieway.control.source;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.Trieway;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;

/** Debian's FRR or BIRD inside a namespace, with all its files in one folder. */
final class Daemon {
  static final String[] PROGRAMS = {
    "/usr/lib/frr/zebra", "/usr/lib/frr/bgpd", "vtysh", "bird", "birdc"
  };

  enum Kind {
    FRR,
    BIRD
  }

  private final Kind kind;
  private final Namespace namespace;
  private final Path folder;
  private final Path config;
  private final List<String> frrOptions;
  private final List<LabProcess> processes = new ArrayList<>();

  Daemon(Kind kind, Namespace namespace, Path parent, String text, String... frrOptions)
      throws IOException {
    this.frrOptions = List.of(frrOptions);
    this.kind = kind;
    this.namespace = namespace;
    folder = Files.createTempDirectory(parent, "daemon");
    config = Files.writeString(folder.resolve("daemon.conf"), text);
    if (kind == Kind.FRR) {
      Files.setPosixFilePermissions(parent, PosixFilePermissions.fromString("rwx--x--x"));
      namespace.run(
          "chown", "-R", this.frrOptions.contains("root") ? "root" : "frr:frr", folder.toString());
    }
    start(false);
  }

  /** The block of docs/daemons.md that starts with this line. */
  static String documented(String firstLine) throws IOException {
    String page = Files.readString(Path.of(System.getProperty("trieway.root"), "docs/daemons.md"));
    int start = page.indexOf("\n" + firstLine + "\n");
    assertThat(start).as("the block " + firstLine).isPositive();
    return page.substring(start + 1, page.indexOf("```", start));
  }

  /** The command that talks to this daemon, in place of plain vtysh or birdc. */
  String client() {
    return kind == Kind.FRR ? "vtysh --vty_socket " + folder : "birdc -s " + folder.resolve("ctl");
  }

  String tell(String arguments) throws IOException {
    return namespace.run("sh", "-c", client() + " " + arguments);
  }

  void start(boolean restart) throws IOException {
    if (kind == Kind.BIRD) {
      String flags = restart ? "-fR" : "-f";
      launch("ctl", "bird", flags, "-c", config.toString(), "-s", folder.resolve("ctl").toString());
    } else {
      launchFrr("zebra", "-M", "dplane_fpm_nl", "-r", "-K60");
      launchFrr("bgpd");
      tell("-f " + config);
    }
  }

  void kill() throws IOException {
    for (LabProcess process : processes.reversed()) {
      process.kill();
      for (String name : kind == Kind.FRR ? List.of("zebra", "bgpd") : List.<String>of()) {
        // FRR keeps a folder for crash logs here, and removes it only when it ends by itself.
        namespace.run("rm", "-rf", "/var/tmp/frr/" + name + "." + process.handle().pid());
      }
    }
    processes.clear();
  }

  private void launchFrr(String name, String... options) throws IOException {
    List<String> command =
        new ArrayList<>(List.of("/usr/lib/frr/" + name, "-f", "/dev/null", "-P", "0"));
    command.addAll(List.of("-i", folder.resolve(name + ".pid").toString()));
    command.addAll(List.of("-z", folder.resolve("zserv.api").toString()));
    command.addAll(List.of("--vty_socket", folder.toString()));
    command.addAll(List.of(options));
    command.addAll(frrOptions);
    launch(name + ".vty", command.toArray(String[]::new));
  }

  private void launch(String socket, String... command) throws IOException {
    Files.deleteIfExists(folder.resolve(socket));
    LabProcess process = namespace.start(command);
    processes.add(process);
    Deadline deadline = Deadline.after(Trieway.PATIENCE);
    while (Files.notExists(folder.resolve(socket))) {
      assertThat(process.isAlive()).as("%s, which said: %s", command[0], process.output()).isTrue();
      deadline.pause(command[0] + " has no socket");
    }
  }
}
