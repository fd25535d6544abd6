package dev.trieway.config.file.text;

import dev.trieway.config.file.sink.RouteOutput;
import dev.trieway.config.input.InputLimits;
import dev.trieway.config.input.LineReader;
import dev.trieway.config.input.TextInput;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.route.PrintedRoute;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.Tokenizer;
import dev.trieway.config.route.UnsupportedRouteException;
import java.io.IOException;
import java.io.Reader;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads a text file line by line, and hands each line to the reader of its kind. */
public final class TextRoutes {
  private static final Pattern CONTINUATION =
      Pattern.compile("nexthop\\s+(via|dev|encap|weight)\\s", Pattern.CASE_INSENSITIVE);

  private static final Pattern RULER = Pattern.compile("[-=_+|,;\\s]+|```\\w*");

  private static final Pattern KERNEL_TITLE = Pattern.compile("Kernel IP(v6)? routing table");

  private final String name;
  private final RouteOutput output;

  private final Lookahead lines;
  private final CommandLines commands;
  private final Titles titles;
  private ListRows rows;
  private KernelRows kernelRows;
  private @Nullable RangeRows rangeRows;
  private @Nullable Header header;
  private boolean routeSeen;

  /** The line that was read after the one being taken. */
  private String upcoming = "";

  private TextRoutes(String name, Reader in, RouteOutput output) {
    this.name = name;
    this.output = output;
    this.lines = new Lookahead(new LineReader(name, in, InputLimits.LINE_BYTES));
    this.rows = new ListRows(output.options().offline());
    this.kernelRows = new KernelRows(output.problems());
    this.commands = new CommandLines(output);
    this.titles = new Titles(output.problems());
  }

  /** Reads the text to its end, or until there are too many errors. */
  public static void read(String name, Reader in, RouteOutput output) throws IOException {
    new TextRoutes(name, in, output).readAll();
  }

  /** A line is held back until the next one is known not to continue it. */
  private void readAll() throws IOException {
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
        upcoming = line;
        take(held, Place.line(name, heldNumber));
      }
      if (output.problems().isFull()) {
        return;
      }
      held = line;
      heldNumber = lines.number();
    }
    if (held != null) {
      upcoming = "";
      take(held, Place.line(name, heldNumber));
    }
    commands.flush();
    boolean routerConfig = commands.isRouterConfig();
    titles.settle(routeSeen || header != null || routerConfig, routerConfig);
  }

  /** {@code ip route show} prints each next hop of a multipath route on a line of its own. */
  private static boolean continues(String line, int start) {
    return (line.charAt(start) | 0x20) == 'n'
        && CONTINUATION.matcher(line).region(start, line.length()).lookingAt();
  }

  private String join(String first, String more, long number) {
    if (first.length() + more.length() > InputLimits.LINE_BYTES) {
      throw new BadInputException(
          Place.line(name, number),
          "the route is longer than the limit of " + InputLimits.LINE_BYTES + " bytes");
    }
    return first + " " + more;
  }

  private void take(String line, Place place) throws IOException {
    try {
      PrintedRoute cached = rows.cached(line);
      if (cached != null) {
        commands.flush();
        output.route(cached, place);
      } else {
        takeNew(line, place);
      }
    } catch (IllegalArgumentException e) {
      ForeignFormats.refuse(line, place);
      // In Windows-1252, a no-break space or a dash makes a good row look malformed.
      boolean isUndecoded =
          line.indexOf(TextInput.UNDECODED) >= 0
              && !(e instanceof UnsupportedRouteException)
              && !String.valueOf(e.getMessage()).contains("UTF-8");
      output.refuse(
          place,
          isUndecoded
              ? new IllegalArgumentException(e.getMessage() + "; also, " + TextInput.notUtf8(line))
              : e);
    }
  }

  private void takeNew(String line, Place place) throws IOException {
    for (PrintedRoute route : classify(line, place)) {
      if (header == null || header.startsWithWholePrefix()) {
        rows.remember(line, route);
      }
      commands.flush();
      output.route(route, place);
    }
  }

  /** Returns the line's routes. A comment, a header or a command gives none. */
  private List<PrintedRoute> classify(String line, Place place) throws IOException {
    List<String> cells = header == null ? null : header.cellsOfRow(line);
    if (header != null && cells != null) {
      routeSeen();
      return header.routes(cells, rows, kernelRows, place);
    }
    String text = Cells.trim(line);
    if (text.startsWith("!") || text.startsWith(";") || text.startsWith("\"#")) {
      return List.of();
    }
    String first = Cells.firstWord(text);
    if (first.isEmpty() || (!Character.isDigit(text.charAt(0)) && RULER.matcher(text).matches())) {
      return List.of();
    }
    if (commands.take(text, Cells.skipBlanks(line, 0), place)) {
      routeSeen();
      return List.of();
    }
    PairRow pair = PairRow.of(text, first);
    if (pair != null && (pair.certain() || rangeRows(pair).isRange(pair, place))) {
      routeSeen();
      return RangeRows.routes(pair, rows);
    }
    if (ListRows.startsRoute(first, text)) {
      routeSeen();
      return List.of(rows.route(line));
    }
    return commands.isRouterConfig() ? List.of() : classifyOther(line, text, place);
  }

  /** Takes a line that starts with no destination: a header, a title, or a faulty route. */
  private List<PrintedRoute> classifyOther(String line, String text, Place place) {
    Header found = Header.parse(line);
    if (found != null) {
      ForeignFormats.refuse(text, place);
      found.warnOfUnusedColumns(place, output.problems());
      header = found;
      rows = new ListRows(output.options().offline());
      kernelRows = new KernelRows(output.problems());
    } else if (header != null && header.hasDelimiterIn(line)) {
      // "route -n" and then "route -6 -n" make one file.
      return KERNEL_TITLE.matcher(text).matches()
          ? List.of()
          : header.routes(header.split(line), rows, kernelRows, place);
    } else if (!routeSeen) {
      ForeignFormats.refuse(text, place);
      titles.add(text, place);
    } else {
      return List.of(RouteGrammar.parsePrinted(Tokenizer.split(text), false));
    }
    return List.of();
  }

  private RangeRows rangeRows(PairRow first) throws IOException {
    if (rangeRows == null) {
      List<String> following = new ArrayList<>(lines.coming());
      following.addFirst(upcoming);
      rangeRows = new RangeRows(first, following, output.problems());
    }
    return rangeRows;
  }

  private void routeSeen() {
    if (!routeSeen) {
      routeSeen = true;
      titles.settle(true, commands.isRouterConfig());
    }
  }
}
