package dev.trieway.config.file.set;

import dev.trieway.config.file.RouteFiles;
import dev.trieway.config.file.mrt.MrtFile;
import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.input.Input;
import dev.trieway.config.input.InputLimits;
import dev.trieway.config.input.JsonText;
import dev.trieway.config.input.LineReader;
import dev.trieway.config.input.ProgressBar;
import dev.trieway.config.input.TextInput;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.forwarder.policy.AddressSet;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.regex.Pattern;
import org.apache.commons.io.function.IOSupplier;

/**
 * Reads the file of a set. A routing table is read as a route file, since its gateways are no
 * members. Whatever is wrong goes to the {@link Problems}; a mistyped member is a warning.
 */
public final class SetFiles {
  private static final int ROUTE_SAMPLE_CHARS = 1 << 20;

  /** A line that only a routing table or a router's config has. */
  private static final Pattern ROUTE_LINE =
      Pattern.compile(
          String.join(
              "|",
              "^\\h*+(?:sudo )?(?:(?:ip(?:v6)?|trieway)\\h++(?:-[46]\\h++)?route\\h|route (?:add|append|replace)\\h)",
              "^\\h*+(?:[a-z]++\\h++)?\"?(?:default|[\\p{XDigit}.:/]++)\"?[\\h,;|]++\"?(?:via\\h++(?:inet6?\\h++)?\\p{XDigit}*+[.:]|dev\\h++\\S|nexthop\\h++(?:via|dev)\\h)",
              "^\\h*+(?:nexthop (?:via|dev)\\h|(?:blackhole|unreachable|prohibit|local) (?:default|\\p{XDigit}*+[.:])|\"?default\"?(?:$|[,;|\\t]| (?!allow|deny|permit|drop)[^\\s;]++$| [\\d.]++\\h| (?:dev|metric|proto)\\h))",
              "^(?!.*\\b(?:the|on|of|for|at|by)\\b)(?=[^#!;\\d\\n]*?(?:prefix|dest|net|cidr|addr))[^#!;\\d\\n][^#.:\\n]*?(?:gateway|next.?hop|\\bgw\\b|\\bvia\\b)[^.:\\n]*+$",
              "^(?:gateway|next.?hop)[^.:\\n]*+$",
              "^\\s*+\\[\\s*+\\{\\s*+(?:\"type\":\\s*+\"\\w++\",\\s*+)?\"dst\""),
          Pattern.MULTILINE | Pattern.CASE_INSENSITIVE);

  private static final Pattern EXCEPTION = Pattern.compile("(?m)^!\\p{XDigit}*+[.:]|\\hnomatch\\b");
  private static final Pattern WEB_PAGE =
      Pattern.compile("<(?:!doctype\\s+html|html|head|body)[\\s>]", Pattern.CASE_INSENSITIVE);

  private SetFiles() {}

  /** Adds what a file holds to a set, and returns how many entries that were. */
  public static long read(
      Path path, SetOptions options, Problems problems, AddressSet.Builder set) {
    MemberCollector members =
        new MemberCollector(Input.nameOf(path), options, problems, set, InputLimits.ROUTES);
    read(Input.nameOf(path), () -> Input.open(path, false), members);
    return members.count();
  }

  /** {@return the set in a stream} It closes the stream. */
  public static AddressSet read(String name, InputStream in, long limit, Problems problems) {
    AddressSet.Builder set = new AddressSet.Builder();
    read(
        name,
        () -> new Input(name, in, ProgressBar.hidden()),
        new MemberCollector(name, SetOptions.DEFAULTS, problems, set, limit));
    return set.build();
  }

  /**
   * Adds one word as a config or a command has it: an address, a prefix or a range, after a {@code
   * !} for an exception.
   */
  public static void add(String word, AddressSet.Builder set) {
    boolean isException = word.startsWith("!");
    MemberCollector.prefixesOf(word.substring(isException ? 1 : 0).strip())
        .forEach(prefix -> set.add(prefix, !isException));
  }

  private static void read(String name, IOSupplier<Input> opener, MemberCollector members) {
    Problems problems = members.problems;
    try (Input input = opener.get()) {
      if (members.options.column() == null && isRoutingTable(input)) {
        RouteFiles.read(
            input,
            ReadOptions.DEFAULTS.withOffline(),
            problems,
            (route, place) -> members.add(route.prefix(), MemberMark.NONE, place));
        return;
      }
      BufferedReader text = input.text();
      String start = TextInput.peek(text, InputLimits.FORMAT_SAMPLE_CHARS);
      if (JsonText.recognises(start)) {
        JsonMembers.read(name, text, members);
      } else if (start.stripLeading().startsWith("<") && WEB_PAGE.matcher(start).find()) {
        throw new BadInputException(
            Place.wholeFile(name), "this is a web page, and no list of addresses");
      } else {
        new TextMembers(name, members).read(new LineReader(name, text, InputLimits.SET_LINE_BYTES));
      }
      members.finish();
    } catch (IOException e) {
      problems.error(Place.wholeFile(name), Input.describe(e));
    } catch (BadInputException e) {
      e.problems().forEach(problems::add);
    }
  }

  private static boolean isRoutingTable(Input input) throws IOException {
    if (MrtFile.recognises(input)) {
      return true;
    }
    String start = TextInput.peek(input.text(), ROUTE_SAMPLE_CHARS).replace('\r', '\n');
    return ROUTE_LINE.matcher(start).find() && !EXCEPTION.matcher(start).find();
  }
}
