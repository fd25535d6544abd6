package dev.trieway.control.command;

import dev.trieway.config.Config;
import dev.trieway.control.admin.AdminClient;
import dev.trieway.control.admin.Call;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * What the launcher tries first for a command that talks to a router. Parsing options and JSON
 * costs a new JVM several times its own start, so this sends the arguments to {@link
 * InRouterCommands} and prints what comes back. It must load no library.
 */
public final class Shortcut implements Consumer<byte[]> {
  /**
   * The exit status that says: nothing was done, so the launcher must run the command the ordinary
   * way.
   */
  public static final int DECLINED = 75;

  static final String SERVICE_SOCKET = "/run/trieway/trieway.sock";

  /** The arguments, with NUL between them. A reply is one of the four kinds, then its bytes. */
  static final Call<String, byte[]> CALL = new Call<>("command", String.class, byte[].class);

  static final byte ACCEPTED = 0;
  static final byte OUTPUT = 1;
  static final byte ERRORS = 2;
  static final byte STATUS = 3;

  private static final String OPTION = "--socket";

  private final StandardOutput out = new StandardOutput();
  private int status = DECLINED;

  private Shortcut() {}

  /** Takes the arguments of {@code trieway}. */
  public static void main(String[] args) {
    // System.exit would first set up a logger.
    Runtime.getRuntime().halt(tryCommand(args));
  }

  /** {@return the command's exit status, or {@link #DECLINED}} */
  public static int tryCommand(String... args) {
    return new Shortcut().run(args);
  }

  static Path defaultSocket() {
    String named = System.getenv("TRIEWAY_SOCKET");
    if (named != null && !named.isEmpty()) {
      return Path.of(named);
    }
    Path local = Path.of(Config.DEFAULT_ADMIN_SOCKET);
    Path service = Path.of(SERVICE_SOCKET);
    return Files.exists(local) || Files.notExists(service) ? local : service;
  }

  /** {@return the socket that the arguments seem to name, or null} The router checks the guess. */
  static @Nullable String namedSocket(String[] args) {
    for (int i = 0; i < args.length; i++) {
      if (args[i].equals(OPTION) && i + 1 < args.length) {
        return args[i + 1];
      } else if (args[i].startsWith(OPTION + "=")) {
        return args[i].substring(OPTION.length() + 1);
      }
    }
    return null;
  }

  private int run(String[] args) {
    try {
      String named = namedSocket(args);
      new AdminClient(named == null ? defaultSocket() : Path.of(named))
          .stream(CALL, String.join("\0", args), this);
      return status;
    } catch (StandardOutput.ReaderGone _) {
      return 0;
    } catch (Failure failure) {
      if (status == DECLINED) {
        return DECLINED;
      }
      System.err.print(Log.format("trieway: ", failure.getMessage()));
      return failure.status();
    }
  }

  @Override
  public void accept(byte[] reply) {
    switch (reply.length == 0 ? ACCEPTED : reply[0]) {
      case OUTPUT -> out.write(reply, 1, reply.length - 1);
      case ERRORS -> System.err.write(reply, 1, reply.length - 1);
      case STATUS -> status = reply[1];
      default -> status = Failure.FAILED;
    }
  }
}
