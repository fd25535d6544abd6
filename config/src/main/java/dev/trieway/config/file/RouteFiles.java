package dev.trieway.config.file;

import dev.trieway.config.file.mrt.MrtFile;
import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.file.sink.RouteOutput;
import dev.trieway.config.file.sink.RouteSink;
import dev.trieway.config.file.text.JsonRoutes;
import dev.trieway.config.file.text.TextRoutes;
import dev.trieway.config.input.Input;
import dev.trieway.config.input.InputLimits;
import dev.trieway.config.input.JsonText;
import dev.trieway.config.input.TextInput;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteChange.Verb;
import dev.trieway.config.route.RouteSpec;
import java.io.IOException;
import java.nio.file.Path;
import java.util.function.Consumer;
import org.apache.commons.io.function.IOSupplier;

/**
 * Reads a route file of any format, which it tells by content. The path {@code -} is standard
 * input.
 *
 * <p>Whatever is wrong with the file goes to the {@link Problems}. Routes go to the sink as they
 * are read, so a caller that must take all or none has to buffer them until the read has ended.
 */
public final class RouteFiles {
  private RouteFiles() {}

  /**
   * Reads a table, and returns its size. For MRT updates, that is the table after the last update.
   */
  public static long read(Path path, ReadOptions options, Problems problems, RouteSink sink) {
    return readTable(
        Input.nameOf(path), () -> Input.open(path, options.progress()), options, problems, sink);
  }

  /** Reads a table from an input that is open, and closes it. */
  public static void read(Input input, ReadOptions options, Problems problems, RouteSink sink) {
    readTable(input.name(), () -> input, options, problems, sink);
  }

  /**
   * Reads changes in order: the lines of a batch file, or what MRT records do to the chosen paths.
   * A route without a verb is a {@code REPLACE}. The consumer may throw as a {@link RouteSink} may.
   */
  public static void readChanges(
      Path path, ReadOptions options, Problems problems, Consumer<RouteChange> changes) {
    RouteSink replace =
        (route, place) ->
            changes.accept(new RouteChange(Verb.REPLACE, RouteSpec.exactly(route), 0, place));
    RouteOutput output =
        new RouteOutput(options, problems, replace, changes, true, InputLimits.ROUTES);
    read(Input.nameOf(path), () -> Input.open(path, options.progress()), output, true);
  }

  private static long readTable(
      String name,
      IOSupplier<Input> opener,
      ReadOptions options,
      Problems problems,
      RouteSink sink) {
    try (ScriptLines script = new ScriptLines(sink)) {
      RouteOutput output =
          new RouteOutput(
              options, problems, script::route, script::change, false, InputLimits.ROUTES);
      read(name, opener, output, false);
      if (output.count() == 0 && !problems.hasErrors()) {
        problems.warn(Place.wholeFile(name), "the file gives no routes");
      }
      return output.count();
    }
  }

  private static void read(
      String name, IOSupplier<Input> opener, RouteOutput output, boolean asChanges) {
    try (Input input = opener.get()) {
      if (MrtFile.recognises(input)) {
        MrtFile.read(input, output, asChanges);
      } else if (output.options().peer() != null) {
        output.problems().error(Place.wholeFile(name), "a peer is picked, but this is not MRT");
      } else if (JsonText.recognises(
          TextInput.peek(input.text(), InputLimits.FORMAT_SAMPLE_CHARS))) {
        JsonRoutes.read(name, input.text(), output);
      } else {
        TextRoutes.read(name, input.text(), output);
      }
      output.finish();
    } catch (IOException e) {
      output.problems().error(Place.wholeFile(name), Input.describe(e));
    } catch (BadInputException e) {
      e.problems().forEach(output.problems()::add);
    }
  }
}
