package dev.trieway.control.command;

import dev.trieway.config.Config;
import dev.trieway.control.admin.AdminClient;
import dev.trieway.control.admin.Caller;
import java.nio.file.Path;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** A command that talks to a running router. */
public abstract class ClientCommand extends Subcommand {

  @Option(
      names = "--socket",
      paramLabel = "PATH",
      description =
          "The router's admin_socket. Default: $TRIEWAY_SOCKET, else ./"
              + Config.DEFAULT_ADMIN_SOCKET
              + ", else "
              + Shortcut.SERVICE_SOCKET
              + ".")
  private @Nullable Path socket;

  private @Nullable Caller inRouter;

  /** {@return a client of the router that the user means} */
  protected final Caller router() {
    return inRouter != null
        ? inRouter
        : new AdminClient(socket != null ? socket : Shortcut.defaultSocket());
  }

  /**
   * {@return whether the router may run this command for a {@link Shortcut}} Such a command must
   * end by itself, and use nothing but {@link #router}, {@link #out} and {@link #tell}.
   */
  boolean canRunInRouter() {
    return false;
  }

  final boolean namesSocket(@Nullable String path) {
    return Objects.equals(socket, path == null ? null : Path.of(path));
  }

  final void runsIn(Caller router) {
    inRouter = router;
  }
}
