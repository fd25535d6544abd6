package dev.trieway.config.file.text;

import dev.trieway.config.file.sink.RouteOutput;
import dev.trieway.config.input.Limits;
import dev.trieway.config.input.LineReader;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.Words;
import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads a text file line by line, and hands each line to the reader of its kind. */
public final class TextRoutes {
  private static final Pattern CONTINUATION =
      Pattern.compile("nexthop\\s+(via|dev|encap|weight)\\s", Pattern.CASE_INSENSITIVE);

  private static final Pattern RULER = Pattern.compile("[-=_+|,;\\s]+|```\\w*");

  private final String name;
  private final RouteOutput output;

  private final CommandLines commands;
  private final Titles titles;
  private ListRows rows;
  private @Nullable Header header;
  private boolean routeSeen;

  private TextRoutes(String name, RouteOutput output) {
    this.name = name;
    this.output = output;
    this.rows = new ListRows(output.options().offline());
    this.commands = new CommandLines(output);
    this.titles = new Titles(output.problems());
  }

  /** Reads UTF-8 text to its end, or until there are too many errors. */
  public static void read(String name, InputStream in, RouteOutput output) throws IOException {
    new TextRoutes(name, output).readAll(new LineReader(name, in));
  }

  /** A line is held back until the next one is known not to continue it. */
  private void readAll(LineReader lines) throws IOException {
    String held = null;
    long heldNumber = 0;
    for (String line = lines.next(); line != null; line = lines.next()) {
      if (held != null && header != null && header.isContinued(held, line)) {
        held = join(held, line, heldNumber);
        continue;
      }
      int start = Cells.skipBlanks(line, 0);
      // "ip -d route" repeats a next-hop object on a line of its own.
      if (start == line.length()
          || line.charAt(start) == '#'
          || line.startsWith("nh_info ", start)) {
        continue;
      }
      if (held != null && continues(line, start)) {
        held = join(Cells.withoutComment(held), line, heldNumber);
        continue;
      }
      if (held != null) {
        take(held, Place.line(name, heldNumber));
      }
      if (output.problems().isFull()) {
        return;
      }
      held = line;
      heldNumber = lines.number();
    }
    if (held != null) {
      take(held, Place.line(name, heldNumber));
    }
    commands.flush();
    boolean routerConfig = commands.isRouterConfig();
    titles.settle(routeSeen || header != null || routerConfig, routerConfig);
  }

  /** {@code ip route show} prints each member of a multipath route on a line of its own. */
  private static boolean continues(String line, int start) {
    return (line.charAt(start) | 0x20) == 'n'
        && CONTINUATION.matcher(line).region(start, line.length()).lookingAt();
  }

  private String join(String first, String more, long number) {
    if (first.length() + more.length() > Limits.LINE_BYTES) {
      throw new BadInputException(
          Place.line(name, number),
          "the route is longer than the limit of " + Limits.LINE_BYTES + " bytes");
    }
    return first + " " + more;
  }

  private void take(String line, Place place) {
    try {
      Route route = rows.known(line);
      if (route == null) {
        route = classify(line, place);
        if (route != null && (header == null || header.startsWithWholePrefix())) {
          rows.remember(line, route);
        }
      }
      if (route != null) {
        commands.flush();
        output.route(route, place);
      }
    } catch (IllegalArgumentException e) {
      output.refuse(place, e);
    }
  }

  /** Returns the line's route, or null if it has none or has been dealt with. */
  private @Nullable Route classify(String line, Place place) {
    List<String> cells = header == null ? null : header.cellsOfRow(line);
    if (header != null && cells != null) {
      routeSeen();
      return header.route(cells, rows);
    }
    String text = Cells.trim(line);
    if (text.startsWith("!") || text.startsWith(";") || text.startsWith("\"#")) {
      return null;
    }
    String first = Cells.firstWord(text);
    if (first.isEmpty() || RULER.matcher(text).matches()) {
      return null;
    }
    if (commands.take(text, Cells.skipBlanks(line, 0), place)) {
      routeSeen();
      return null;
    }
    if (ListRows.startsRoute(first, text)) {
      routeSeen();
      return rows.route(text);
    }
    if (commands.isRouterConfig()) {
      return null;
    }
    Header found = Header.parse(line);
    if (found != null) {
      found.warnOfUnusedColumns(place, output.problems());
      header = found;
      rows = new ListRows(output.options().offline());
    } else if (header != null && header.hasDelimiterIn(line)) {
      return header.route(header.split(line), rows);
    } else if (!routeSeen) {
      titles.add(text, place);
    } else {
      return RouteGrammar.parse(Words.split(text));
    }
    return null;
  }

  private void routeSeen() {
    if (!routeSeen) {
      routeSeen = true;
      titles.settle(true, commands.isRouterConfig());
    }
  }
}
