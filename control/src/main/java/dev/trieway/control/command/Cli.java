package dev.trieway.control.command;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.config.route.AddressParser;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStreamWriter;
import java.io.PrintWriter;
import java.io.UncheckedIOException;
import java.util.Objects;
import java.util.function.Function;
import picocli.CommandLine;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.TypeConversionException;
import picocli.CommandLine.UnmatchedArgumentException;

/** Runs a picocli command the way that every Trieway command runs. */
public final class Cli {
  private Cli() {}

  /**
   * Gives the command and its subcommands {@code --help}, addresses and prefixes as option types,
   * and errors without stack traces. Call it after the subcommands are added.
   */
  public static CommandLine configure(CommandLine root) {
    addHelp(root);
    root.getCommandSpec()
        .versionProvider(() -> new String[] {"trieway " + version()})
        .addOption(
            OptionSpec.builder("-V", "--version")
                .versionHelp(true)
                .description("Print the version.")
                .build());
    return root.setOut(new PrintWriter(new OutputStreamWriter(new StandardOutput(), UTF_8)))
        .setExpandAtFiles(false)
        .setCaseInsensitiveEnumValuesAllowed(true)
        .registerConverter(Address.class, converter(AddressParser::address))
        .registerConverter(Prefix.class, converter(AddressParser::prefix))
        .setParameterExceptionHandler((wrong, _) -> reportUsage(wrong))
        .setExecutionStrategy(Cli::run);
  }

  /** {@return the exit status of a configured command, after it has run and its output is out} */
  public static int execute(CommandLine root, String... args) {
    if (args.length == 0 && !root.getSubcommands().isEmpty()) {
      root.usage(root.getErr());
      return Failure.BAD_INPUT;
    }
    int status = 0;
    try {
      status = root.execute(args);
      root.getOut().flush();
      return status;
    } catch (RuntimeException | OutOfMemoryError | StackOverflowError | LinkageError thrown) {
      return status != 0 ? status : report(thrown, root);
    }
  }

  /** Like {@link #execute(CommandLine, String...)}, for arguments that are parsed already. */
  static int execute(ParseResult parsed) {
    int status;
    try {
      status = run(parsed);
    } catch (ParameterException wrong) {
      status = reportUsage(wrong);
    }
    parsed.commandSpec().commandLine().getOut().flush();
    return status;
  }

  public static String version() {
    try (InputStream in = Objects.requireNonNull(Cli.class.getResourceAsStream("version.txt"))) {
      return new String(in.readAllBytes(), UTF_8).strip();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Picocli's own handler would miss what printing the help or the version throws. */
  private static int run(ParseResult parsed) {
    try {
      return new CommandLine.RunLast().execute(parsed);
    } catch (ParameterException wrong) {
      throw wrong;
    } catch (RuntimeException thrown) {
      Throwable cause = thrown instanceof CommandLine.ExecutionException ? thrown.getCause() : null;
      return report(cause != null ? cause : thrown, parsed.commandSpec().commandLine());
    }
  }

  private static void addHelp(CommandLine command) {
    if (command.getCommandSpec().findOption("--help") == null) {
      command
          .getCommandSpec()
          .addOption(
              OptionSpec.builder("-h", "--help")
                  .usageHelp(true)
                  .description("Print this help.")
                  .build());
    }
    command.getSubcommands().values().forEach(Cli::addHelp);
  }

  private static <T> ITypeConverter<T> converter(Function<String, T> parser) {
    return text -> {
      try {
        return parser.apply(text);
      } catch (IllegalArgumentException e) {
        throw new TypeConversionException(e.getMessage());
      }
    };
  }

  private static int reportUsage(ParameterException wrong) {
    CommandLine command = wrong.getCommandLine();
    PrintWriter err = command.getErr();
    err.print(Log.format("trieway: ", String.valueOf(wrong.getMessage())));
    UnmatchedArgumentException.printSuggestions(wrong, err);
    if (!command.getSubcommands().isEmpty() && command.getParent() != null) {
      err.println("Commands: " + String.join(", ", command.getSubcommands().keySet()));
    }
    err.println("Try '" + command.getCommandSpec().qualifiedName() + " --help'.");
    err.flush();
    return Failure.BAD_INPUT;
  }

  private static int report(Throwable thrown, CommandLine command) {
    if (thrown instanceof StandardOutput.ReaderGone) {
      return 0;
    }
    try {
      command.getOut().flush();
    } catch (StandardOutput.ReaderGone | Failure unwritable) {
      Log.debug(unwritable);
    }
    Failure failure = Failure.of(thrown);
    command.getErr().print(Log.format("trieway: ", failure.getMessage()));
    command.getErr().flush();
    Log.debug(thrown);
    return failure.status();
  }
}
