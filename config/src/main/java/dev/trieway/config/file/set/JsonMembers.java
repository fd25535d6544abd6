package dev.trieway.config.file.set;
import dev.trieway.config.input.Limits;

import dev.trieway.config.input.JsonText;
import dev.trieway.config.problem.Place;
import java.util.regex.Pattern;
import java.io.IOException;
import java.util.Objects;
import java.util.List;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.input.Limits;
import java.io.InputStream;
import dev.trieway.config.file.text.Column;
import com.fasterxml.jackson.core.JsonToken;
import org.jspecify.annotations.Nullable;
import java.util.ArrayList;
import java.util.HashMap;
import com.fasterxml.jackson.core.JsonParser;
import java.util.Map;
/**
 * Finds the members in JSON, or in a JSON value on each line: the strings that are an address, a
 * prefix or a range and nothing else. An object is a row, whose headings are its keys.
 */
final class JsonMembers {
  /** Arrays of addresses make one list, unless a name says that they may be opposites. */
  private static final Pattern APART = Pattern.compile("(?i)allow|white|permit|trust|exce?pt|exclu|ignor|nomatch");

  private final String name;
  private final JsonParser json;
  private final Members members;
  private boolean hasValues;
  private @Nullable String firstArray;
  private final Map<List<String>, Headings> headings = new HashMap<>();

  private JsonMembers(String name, JsonParser json, Members members) {
    this.name = name;
    this.json = json;
    this.members = members;
  }

  static void read(String name, InputStream in, Members members) throws IOException {
    JsonText.read(name, in, json -> {
      JsonMembers reader = new JsonMembers(name, json, members);
      while (json.nextToken() != null) {
        reader.readValue("");
      }
      if (reader.hasValues && members.count() == 0 && members.options.column() == null) {
        throw new BadInputException(Place.wholeFile(name), "this JSON has no address");
      }
    });
  }

  private void readValue(String key) throws IOException {
    if (json.currentToken() == JsonToken.START_OBJECT) {
      readObject(key);
    } else if (json.currentToken() != JsonToken.START_ARRAY) {
      addElement(json.getText(), key);
    } else if (key.equals(SetOptions.RANGE) && json.nextToken() == JsonToken.VALUE_STRING) {
      addElement(json.getText() + "-" + json.nextTextValue(), "");
      json.nextToken();
    } else {
      for (JsonToken token = key.equals(SetOptions.RANGE) ? json.currentToken() : json.nextToken(); token != JsonToken.END_ARRAY; token = json.nextToken()) {
        readValue(key);
      }
    }
  }

  private void readObject(String key) throws IOException {
    Place place = JsonText.place(name, json);
    List<String> keys = new ArrayList<>();
    List<String> values = new ArrayList<>();
    while (json.nextToken() == JsonToken.FIELD_NAME) {
      String field = json.currentName();
      boolean isScalar = json.nextToken().isScalarValue();
      if (Entry.isWellFormed(field)) {
        addElement(field, key);
        json.skipChildren();
      } else if (Headings.isNote(field)) {
        json.skipChildren();
      } else if (isScalar && keys.size() < Limits.LOOKAHEAD_LINES) {
        keys.add(field);
        values.add(json.getText().strip().contains(" ") ? json.getText().replace(" - ", "-").replace(' ', '_') : json.getText());
      } else {
        readValue(field);
      }
    }
    hasValues |= !keys.isEmpty() && key.isEmpty();
    if (!keys.isEmpty()) {
      addRow(keys, values, key, place);
    }
  }

  private void addRow(List<String> keys, List<String> values, String parent, Place place) {
    if (headings.size() > Limits.LOOKAHEAD_LINES) {
      headings.clear();
    }
    Headings known = headings.computeIfAbsent(keys, Headings::new);
    values.add("");
    List<Entry> entries;
    try {
      entries = known.entriesOf(new Row(place, values, 0, true));
    } catch (IllegalArgumentException e) {
      members.mistyped(place, String.valueOf(e.getMessage()));
      return;
    }
    boolean isException = keys.contains("nomatch") && values.get(keys.indexOf("nomatch")).equals("true");
    for (Entry entry : entries) {
      String key = known.name(entry.column());
      // Among a record's many fields, only a whole address counts: a version is no mistyped one.
      boolean isMeant = known.columns().get(entry.column()) == Column.DESTINATION || entry.text().chars().filter(c -> c == '.').count() != 2;
      if (isMeant && isChosen(key, parent)) {
        checkArray(parent, place);
        members.add(entry.text(), isException ? Mark.NOT : entry.mark(), key, place);
      }
    }
  }

  private void addElement(String value, String key) {
    boolean isException = value.startsWith("!");
    String text = Entry.textOf(value.substring(isException ? 1 : 0).strip().replaceFirst("^\\[(.*)]:\\d+$", "$1"));
    hasValues = true;
    if (text != null && !value.strip().contains(" ") && isChosen(key, key)) {
      Place place = JsonText.place(name, json);
      checkArray(key, place);
      members.add(text, isException ? Mark.NOT : Mark.NONE, "", place);
    }
  }

  private boolean isChosen(String key, String parent) {
    SetOptions options = members.options;
    return options.column() == null || options.chooses(key) || options.chooses(parent) || options.chooses(SetOptions.ALL);
  }

  private void checkArray(String key, Place place) {
    String first = Objects.requireNonNullElse(firstArray, key);
    firstArray = first;
    if (members.options.column() == null && !first.equals(key) && APART.matcher(first).find() != APART.matcher(key).find()) {
      throw Members.whichColumn(place, List.of(first, key), "");
    }
  }
}
