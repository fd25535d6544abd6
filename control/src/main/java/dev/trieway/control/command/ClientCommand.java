package dev.trieway.control.command;

import dev.trieway.config.Config;
import dev.trieway.control.admin.AdminClient;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** A command that talks to a running router. */
public abstract class ClientCommand extends Subcommand {
  private static final String LOCAL_SOCKET = Config.DEFAULT_ADMIN_SOCKET;
  private static final String SERVICE_SOCKET = "/run/trieway/trieway.sock";

  @Option(
      names = "--socket",
      paramLabel = "PATH",
      description =
          "The router's admin_socket. Default: $TRIEWAY_SOCKET, else ./"
              + LOCAL_SOCKET
              + ", else "
              + SERVICE_SOCKET
              + ".")
  private @Nullable Path socket;

  /** {@return a client of the router that the user means} */
  protected final AdminClient router() {
    return new AdminClient(socket != null ? socket : defaultSocket());
  }

  private static Path defaultSocket() {
    String named = System.getenv("TRIEWAY_SOCKET");
    if (named != null && !named.isEmpty()) {
      return Path.of(named);
    }
    Path local = Path.of(LOCAL_SOCKET);
    Path service = Path.of(SERVICE_SOCKET);
    return Files.exists(local) || Files.notExists(service) ? local : service;
  }
}
