package dev.trieway.config.file.text;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.trieway.config.file.sink.RouteOutput;
import dev.trieway.config.input.InputLimits;
import dev.trieway.config.input.JsonText;
import dev.trieway.config.input.TextInput;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.route.RouteAttributes;
import java.io.BufferedReader;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/**
 * Reads the output of {@code ip -j route}: arrays of routes, one after another, or routes without
 * an array around them. Each route is rewritten as the words that {@code ip route} would print.
 */
public final class JsonRoutes {

  private static final int MAX_WORDS = 16 * RouteAttributes.MAX_NEXT_HOPS;

  private final String name;
  private final JsonParser json;
  private final RouteOutput output;
  private final ListRows rows;

  private JsonRoutes(String name, JsonParser json, RouteOutput output) {
    this.name = name;
    this.json = json;
    this.output = output;
    this.rows = new ListRows(output.options().offline());
  }

  /** Reads the text to its end, or until there are too many errors. */
  public static void read(String name, BufferedReader in, RouteOutput output) throws IOException {
    ForeignFormats.refuse(
        TextInput.peek(in, InputLimits.FORMAT_SAMPLE_CHARS), Place.wholeFile(name));
    JsonText.read(name, in, json -> new JsonRoutes(name, json, output).readAll());
  }

  private void readAll() throws IOException {
    while (json.nextToken() != null && !output.problems().isFull()) {
      if (json.currentToken() == JsonToken.START_OBJECT) {
        readRoute();
      } else if (json.currentToken().isScalarValue()) {
        output.problems().error(here(), "a route in JSON is an object with a \"dst\"");
      }
    }
  }

  private void readRoute() throws IOException {
    Place place = here();
    List<String> words = new ArrayList<>();
    List<String> nextHopWords = new ArrayList<>();
    String destination = null;
    String type = null;
    while (json.nextToken() == JsonToken.FIELD_NAME) {
      String field = field();
      switch (field) {
        case "dst" -> destination = scalar();
        case "type" -> type = scalar();
        case "nexthops" -> readNextHops(nextHopWords);
        default -> readField(field, words);
      }
    }
    try {
      if (destination == null) {
        throw new IllegalArgumentException("a route in JSON needs a \"dst\", as 'ip -j route' has");
      }
      words.addFirst(destination);
      if (type != null && !type.equals("unicast")) {
        words.addFirst(type);
      }
      words.addAll(nextHopWords);
      output.route(rows.parse(words), place);
    } catch (IllegalArgumentException e) {
      output.refuse(place, e);
    }
  }

  private void readNextHops(List<String> words) throws IOException {
    expect(JsonToken.START_ARRAY, "\"nexthops\" is an array of objects");
    while (json.nextToken() != JsonToken.END_ARRAY) {
      expect(JsonToken.START_OBJECT, "\"nexthops\" is an array of objects");
      add(words, "nexthop");
      while (json.nextToken() == JsonToken.FIELD_NAME) {
        readField(field(), words);
      }
    }
  }

  private void readField(String field, List<String> words) throws IOException {
    if (json.currentToken() == JsonToken.VALUE_NULL) {
      return;
    }
    switch (field) {
      case "gateway" -> add(words, "via", scalar());
      case "via" -> readVia(words);
      case "dev", "weight", "metric", "table", "tos", "pref", "nhid", "from" ->
          add(words, field, scalar());
      case "metrics" -> readMtu(words);
      case "encap" -> {
        json.skipChildren();
        add(words, field, field);
      }
      case "flags" -> {
        expect(JsonToken.START_ARRAY, "\"flags\" is an array");
        while (json.nextToken() != JsonToken.END_ARRAY) {
          if (scalar().equals("onlink")) {
            add(words, "onlink");
          }
        }
      }
      default -> json.skipChildren();
    }
  }

  private void readMtu(List<String> words) throws IOException {
    expect(JsonToken.START_ARRAY, "\"metrics\" is an array");
    while (json.nextToken() != JsonToken.END_ARRAY) {
      if (json.currentToken() == JsonToken.FIELD_NAME && field().equals("mtu")) {
        add(words, "mtu", scalar());
      } else if (json.currentToken() == JsonToken.START_ARRAY) {
        json.skipChildren();
      }
    }
  }

  /** A gateway of the other family is {@code {"family": "inet6", "host": ADDRESS}}. */
  private void readVia(List<String> words) throws IOException {
    if (json.currentToken() != JsonToken.START_OBJECT) {
      add(words, "via", scalar());
      return;
    }
    String host = "";
    while (json.nextToken() == JsonToken.FIELD_NAME) {
      if (field().equals("host")) {
        host = scalar();
      }
      json.skipChildren();
    }
    add(words, "via", host.contains(":") ? "inet6" : "inet", host);
  }

  /** Returns the name of the current field, and moves to its value. */
  private String field() throws IOException {
    String field = json.currentName().strip().toLowerCase(Locale.ROOT);
    json.nextToken();
    return field;
  }

  private String scalar() throws IOException {
    if (!json.currentToken().isScalarValue()) {
      throw new BadInputException(here(), "a string or a number must stand here");
    }
    return json.getText().strip();
  }

  private void expect(JsonToken token, String rule) {
    if (json.currentToken() != token) {
      throw new BadInputException(here(), rule);
    }
  }

  private void add(List<String> words, String... more) {
    if (words.size() > MAX_WORDS) {
      throw new BadInputException(
          here(), "a route has at most " + RouteAttributes.MAX_NEXT_HOPS + " next hops");
    }
    words.addAll(List.of(more));
  }

  private Place here() {
    return JsonText.place(name, json);
  }
}
