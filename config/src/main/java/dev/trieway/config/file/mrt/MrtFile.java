package dev.trieway.config.file.mrt;

import dev.trieway.config.file.sink.RouteOutput;
import dev.trieway.config.input.Input;
import dev.trieway.config.problem.Place;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteChange.Verb;
import dev.trieway.config.route.RouteSpec;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Reads an MRT file into routes: one for each prefix, by the best of its paths. */
public final class MrtFile {
  private MrtFile() {}

  /**
   * MRT has no magic number, but its first record's type and length have zero bytes where text has
   * none. The exception is big-endian UTF-16, in which every other byte is zero.
   */
  public static boolean recognises(Input input) {
    String head = input.head();
    return head.length() > 5
        && !head.matches("(?s)\u00fe\u00ff.*|(?:\0[^\0])+")
        && head.charAt(4) == 0
        && head.charAt(5) != 0
        && (head.length() <= 8 || head.charAt(8) == 0 || head.charAt(6) == 0);
  }

  /**
   * Reads the file.
   *
   * @param asChanges whether to output each change as it is read. Otherwise the table is output at
   *     the end, and a truncated file gives no routes.
   */
  public static void read(Input input, RouteOutput output, boolean asChanges) throws IOException {
    Records records = new Records(input, output.problems());
    BestPaths table =
        new BestPaths(
            records,
            output,
            (prefix, best) -> {
              if (asChanges) {
                output.change(change(prefix, best, records));
              }
            });
    String peer = output.options().peer();
    if (peer == null) {
      MrtDecoder.decode(records, table, output.problems());
    } else {
      PeerChoice choice = new PeerChoice(peer, table, Place.wholeFile(input.name()));
      MrtDecoder.decode(records, choice, output.problems());
      choice.checkFound();
    }
    if (!asChanges) {
      table.emit();
    }
  }

  private static RouteChange change(
      Prefix prefix, @Nullable RouteAttributes best, Records records) {
    RouteSpec spec =
        best == null
            ? new RouteSpec(new Route(prefix, RouteAttributes.BARE), Set.of())
            : RouteSpec.exactly(new Route(prefix, best));
    return new RouteChange(
        best == null ? Verb.DELETE : Verb.REPLACE, spec, records.timeUs(), records.place());
  }
}
