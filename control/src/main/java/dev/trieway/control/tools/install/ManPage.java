package dev.trieway.control.tools.install;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.stream.Collectors;
import picocli.CommandLine;
import picocli.CommandLine.Help;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** The help of every command as one page in man(7) macros. */
final class ManPage {
  private static final String HEAD =
      """
      .TH TRIEWAY 1 "" "Trieway VERSION"
      .nh
      .ad l
      .SH NAME
      trieway \\- a software router for Linux
      .SH SYNOPSIS
      .B trieway
      .I COMMAND
      .RI [ ARGUMENT ...]
      .SH DESCRIPTION
      Trieway forwards IPv4 and IPv6 packets between its ports.
      .B trieway demo
      shows it at work, and needs no files or privileges.
      Results go to standard output, progress and logs to standard error.
      Every command takes
      .BR \\-\\-help .
      .SH COMMANDS
      """;
  private static final String TAIL =
      """
      .SH ENVIRONMENT
      .TP
      .B TRIEWAY_SOCKET
      The admin socket, where \\-\\-socket is not given.
      .TP
      .B TRIEWAY_DEBUG
      If set, errors come with stack traces.
      .TP
      .B TRIEWAY_JAVA_OPTIONS
      More flags for the JVM.
      .TP
      .B JAVA_HOME
      Where to look first for Java 25 or later.
      .SH EXIT STATUS
      0 done, 1 failed, 2 wrong usage or bad input.
      .SH SEE ALSO
      .BR ip\\-route (8),
      and the manual in the docs folder beside bin.
      """;

  private final StringBuilder page = new StringBuilder();

  private ManPage() {}

  static String of(CommandLine root, String version) {
    ManPage manPage = new ManPage();
    manPage.addSubcommands(root);
    return HEAD.replace("VERSION", version) + manPage.page + TAIL;
  }

  /** A command is listed once for each of its aliases. */
  private void addSubcommands(CommandLine parent) {
    for (CommandLine command : new LinkedHashSet<>(parent.getSubcommands().values())) {
      CommandSpec spec = command.getCommandSpec();
      if (!spec.usageMessage().hidden() && !spec.helpCommand()) {
        addCommand(command, spec);
        addSubcommands(command);
      }
    }
  }

  private void addCommand(CommandLine command, CommandSpec spec) {
    page.append(".SS ").append(escape(spec.qualifiedName())).append('\n');
    String synopsis = new Help(spec, Help.defaultColorScheme(Help.Ansi.OFF)).synopsis(0);
    if (command.getSubcommands().isEmpty()) {
      page.append("\\fB").append(escape(synopsis.strip().replaceAll("\\s+", " "))).append("\\fR\n");
    }
    page.append(".PP\n");
    addLines(spec.usageMessage().description());
    spec.positionalParameters()
        .forEach(parameter -> addArgument(parameter.paramLabel(), parameter));
    for (OptionSpec option : spec.options()) {
      if (!option.usageHelp()) {
        String names = String.join(", ", option.names());
        addArgument(option.arity().max() == 0 ? names : names + " " + option.paramLabel(), option);
      }
    }
    if (spec.usageMessage().footer().length > 0) {
      page.append(".PP\n.nf\n");
      addLines(spec.usageMessage().footer());
      page.append(".fi\n");
    }
  }

  private void addArgument(String label, ArgSpec argument) {
    if (!argument.hidden()) {
      page.append(".TP\n\\fB").append(escape(label)).append("\\fR\n");
      addLines(argument.description());
    }
  }

  /** Picocli's texts are format strings. */
  private void addLines(String[] texts) {
    String text = String.join("\n", List.of(texts)).replace("%n", "\n").replace("%%", "%");
    page.append(
        text.lines().map(line -> "\\&" + escape(line) + "\n").collect(Collectors.joining(".br\n")));
  }

  private static String escape(String text) {
    return text.replace("\\", "\\e").replace("-", "\\-").replace("'", "\\(aq");
  }
}
