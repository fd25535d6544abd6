package dev.trieway.control.command;

import static dev.trieway.control.base.Amounts.grouped;

import dev.trieway.config.problem.Terminal;
import dev.trieway.control.admin.handler.SetCalls;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    name = "set",
    description = "Add members to the filters' sets, and take them out again.",
    subcommands = {
      SetCommand.Add.class,
      SetCommand.Del.class,
      SetCommand.Flush.class,
      SetCommand.Show.class
    })
public final class SetCommand {
  /** A command that changes one set. */
  abstract static class Change extends QuickCommand {
    @Parameters(index = "0", paramLabel = "SET", description = "Its name under [sets].")
    private String set = "";

    final void send(
        SetCalls.Verb verb,
        List<String> members,
        @Nullable Long seconds,
        @Nullable InputStream list) {
      SetCalls.Change change =
          new SetCalls.Change(verb, set.replaceFirst("^@", ""), members, seconds);
      router().upload(SetCalls.CHANGE, change, list, changed -> print(verb, changed));
    }

    private void print(SetCalls.Verb verb, SetCalls.Changed changed) {
      if (json()) {
        printJson(changed);
        return;
      }
      changed.warnings().forEach(this::tell);
      println(
          verb == SetCalls.Verb.ADD
              ? grouped(changed.added()) + " added, " + grouped(changed.renewed()) + " renewed"
              : grouped(changed.removed()) + " removed");
    }
  }

  /** A change of the members that the command names, or that standard input lists. */
  abstract static class OfMembers extends Change {
    @Parameters(
        index = "1..*",
        paramLabel = "MEMBER",
        description =
            "An address, a prefix or FIRST-LAST. With - or none, standard input is read as a set file.")
    private List<String> members = List.of();

    @Override
    final boolean canRunInRouter() {
      return !readsInput();
    }

    final void send(SetCalls.Verb verb, @Nullable Long seconds) {
      send(verb, readsInput() ? List.of() : members, seconds, readsInput() ? System.in : null);
    }

    private boolean readsInput() {
      return members.isEmpty() || members.equals(List.of("-"));
    }
  }

  /** Reads a time such as 600, 10m or 1d12h as seconds. */
  static final class Time implements ITypeConverter<Long> {
    private static final Pattern PART = Pattern.compile("(\\d{1,9})([wdhms]|$)");
    private static final Map<String, Long> SECONDS =
        Map.of("w", 604_800L, "d", 86_400L, "h", 3600L, "m", 60L, "s", 1L, "", 1L);

    @Override
    public Long convert(String text) {
      long seconds =
          PART.matcher(text)
              .results()
              .limit(5)
              .mapToLong(
                  part -> Long.parseLong(part.group(1)) * SECONDS.getOrDefault(part.group(2), 0L))
              .sum();
      if (seconds == 0 || !text.matches("\\d{1,9}|(\\d{1,9}[wdhms]){1,5}")) {
        throw new TypeConversionException(
            Terminal.quote(text) + " is not a time such as 600, 90s, 10m, 1h30m or 7d");
      }
      return seconds;
    }
  }

  @Command(name = "add", description = "Add members. They stay through reloads.")
  static final class Add extends OfMembers {
    @Option(
        names = "--for",
        paramLabel = "TIME",
        converter = Time.class,
        description = "Take them out after this time, such as 600, 10m or 7d.")
    private @Nullable Long seconds;

    @Override
    protected void run() {
      send(SetCalls.Verb.ADD, seconds);
    }
  }

  @Command(name = "del", aliases = "delete", description = "Take out members that were added.")
  static final class Del extends OfMembers {
    @Override
    protected void run() {
      send(SetCalls.Verb.DEL, null);
    }
  }

  @Command(name = "flush", description = "Take out all the members that were added to a set.")
  static final class Flush extends Change {

    @Override
    protected void run() {
      send(SetCalls.Verb.FLUSH, List.of(), null, null);
    }
  }

  @Command(name = "show", description = "List the sets, or the members that were added to one.")
  static final class Show extends QuickCommand {
    @Parameters(paramLabel = "SET", arity = "0..1", description = "Its name under [sets].")
    private @Nullable String set;

    @Option(names = "--all", description = "Also list what the config and its file give.")
    private boolean all;

    @Override
    protected void run() {
      if (set == null) {
        showSets();
        return;
      }
      List<SetCalls.Row> rows = new ArrayList<>();
      router().stream(
          SetCalls.MEMBERS,
          new SetCalls.Show(set.replaceFirst("^@", ""), all),
          part -> part.members().forEach(json() ? rows::add : this::print));
      if (json()) {
        printJson(new SetCalls.Members(rows));
      }
    }

    /** The lines make a set file. */
    private void print(SetCalls.Row row) {
      String note =
          row.secondsLeft() == null ? " # added" : " # added, " + row.secondsLeft() + " s left";
      String sign = row.kind().equals("exception") ? "!" : "";
      out().println(sign + row.prefix() + (row.kind().equals("added") ? note : ""));
    }

    private void showSets() {
      SetCalls.Summary summary = router().call(SetCalls.SUMMARY, new SetCalls.Show(null, false));
      if (json()) {
        printJson(summary);
      } else if (summary.sets().isEmpty()) {
        out().println("The config has no [sets].");
      } else {
        TextTable table = new TextTable("SET", "MEMBERS", "EXCEPTIONS", "ADDED");
        for (SetCalls.Counts each : summary.sets()) {
          table.row(each.name(), each.members(), each.exceptions(), each.added());
        }
        table.print(out());
      }
    }
  }
}
