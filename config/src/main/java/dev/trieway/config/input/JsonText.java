package dev.trieway.config.input;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.exc.StreamConstraintsException;
import com.fasterxml.jackson.core.io.JsonEOFException;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import java.io.IOException;
import java.io.Reader;
import java.util.regex.Pattern;
import org.apache.commons.io.function.IOConsumer;

/** JSON as people save it, with comments and trailing commas, within the {@link InputLimits}. */
public final class JsonText {
  private static final Pattern START =
      Pattern.compile("\\s*+(?:(?:#|//).*+\\s*+){0,20}+(?:\\[\\s*+[\\[\\]{\"]|\\{\\s*+[\"}])");

  private JsonText() {}

  /** {@return whether a text that starts like this is meant as JSON} */
  public static boolean recognises(String start) {
    return START.matcher(start).lookingAt();
  }

  /**
   * Parses the text, and lets {@code reader} take its tokens.
   *
   * @throws BadInputException if it is no JSON
   */
  public static void read(String name, Reader in, IOConsumer<JsonParser> reader)
      throws IOException {
    JsonFactory factory =
        JsonFactory.builder()
            .enable(JsonReadFeature.ALLOW_YAML_COMMENTS, JsonReadFeature.ALLOW_JAVA_COMMENTS)
            .enable(JsonReadFeature.ALLOW_TRAILING_COMMA)
            .streamReadConstraints(
                StreamReadConstraints.builder()
                    .maxNestingDepth(InputLimits.NESTING)
                    .maxStringLength(InputLimits.LINE_BYTES)
                    .build())
            .build();
    try (JsonParser json = factory.createParser(in)) {
      try {
        reader.accept(json);
      } catch (StreamConstraintsException e) {
        throw new BadInputException(
            place(name, json),
            "JSON past the limits: %d levels of nesting, %d bytes in a string"
                .formatted(InputLimits.NESTING, InputLimits.LINE_BYTES));
      } catch (JsonEOFException e) {
        throw new BadInputException(place(name, json), "the JSON is cut short");
      } catch (JsonProcessingException e) {
        throw new BadInputException(
            place(name, json),
            "bad JSON: "
                + e.getOriginalMessage().replaceFirst("(?s)( \\((for|start) |: enable ).*", ""));
      }
    }
  }

  /** {@return where the current token stands} In one long line, only an offset helps. */
  public static Place place(String name, JsonParser json) {
    var location = json.currentTokenLocation();
    return location.getColumnNr() > 200
        ? Place.offset(name, location.getCharOffset())
        : Place.line(name, location.getLineNr());
  }
}
