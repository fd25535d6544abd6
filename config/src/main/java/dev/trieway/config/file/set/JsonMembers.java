package dev.trieway.config.file.set;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.trieway.config.file.text.AddressRange;
import dev.trieway.config.file.text.Column;
import dev.trieway.config.input.InputLimits;
import dev.trieway.config.input.JsonText;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Terminal;
import dev.trieway.fib.Address;
import java.io.IOException;
import java.io.Reader;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Finds the members in JSON, or in a JSON value on each line: the strings that are an address, a
 * prefix or a range and nothing else. An object is a row, whose headings are its keys.
 */
final class JsonMembers {
  private static final Pattern VERSION = Pattern.compile("\\w+\\.\\w+\\.\\w+|0\\.[\\d.]+");

  /** The keys under which {@code nft -j} prints an object that has a name and elements. */
  private static final Set<String> NFT_SETS = Set.of("set", "map", "element");

  private final String name;
  private final JsonParser json;
  private final MemberCollector members;
  private boolean hasValues;

  /** The name of the set in {@code nft -j} output that is being read, or "". */
  private String nftSet = "";

  /** How many of the objects that are being read are records, which means elements of an array. */
  private int openRecords;

  private final Map<List<String>, Headings> headings = new HashMap<>();

  private JsonMembers(String name, JsonParser json, MemberCollector members) {
    this.name = name;
    this.json = json;
    this.members = members;
  }

  static void read(String name, Reader in, MemberCollector members) throws IOException {
    JsonText.read(
        name,
        in,
        json -> {
          JsonMembers reader = new JsonMembers(name, json, members);
          while (json.nextToken() != null) {
            reader.readValue("", false);
          }
          if (reader.hasValues && members.count() == 0 && members.options.column() == null) {
            throw new BadInputException(Place.wholeFile(name), "this JSON has no address");
          }
        });
  }

  private void readValue(String key, boolean isInArray) throws IOException {
    if (json.currentToken() == JsonToken.START_OBJECT) {
      openRecords += isInArray ? 1 : 0;
      readObject(key);
      openRecords -= isInArray ? 1 : 0;
    } else if (json.currentToken() == JsonToken.START_ARRAY) {
      readArray(key, isInArray);
    } else {
      addElement(json.getText(), key);
    }
  }

  /**
   * An array of exactly two addresses is a range if its key is "range", or if it is an element of
   * another array and spans whole /24 blocks.
   */
  private void readArray(String key, boolean isRow) throws IOException {
    List<Address> first = new ArrayList<>();
    while (json.nextToken() != JsonToken.END_ARRAY && first.size() < 2) {
      Address address = Address.parseOrNull(json.getText());
      if (address == null) {
        break;
      }
      first.add(address);
    }
    AddressRange pair =
        first.size() == 2 && json.currentToken() == JsonToken.END_ARRAY
            ? new AddressRange(first.getFirst(), first.getLast())
            : null;
    if (pair != null
        && pair.ascends()
        && (key.equals(SetOptions.RANGE) || (isRow && pair.isAligned(8)))) {
      addElement(pair.first() + "-" + pair.last(), key);
      return;
    }
    first.forEach(address -> addElement(address.toString(), key));
    for (; json.currentToken() != JsonToken.END_ARRAY; json.nextToken()) {
      readValue(key, true);
    }
  }

  private void readObject(String key) throws IOException {
    Place place = JsonText.place(name, json);
    List<String> keys = new ArrayList<>();
    List<String> values = new ArrayList<>();
    String outerSet = nftSet;
    String nestedKey = null;
    while (json.nextToken() == JsonToken.FIELD_NAME) {
      String field = json.currentName();
      boolean isScalar = json.nextToken().isScalarValue();
      if (key.isEmpty()
          && field.equals("error")
          && json.currentToken() == JsonToken.VALUE_STRING
          && !json.getText().isEmpty()) {
        throw new BadInputException(
            place, "this is no list, but the error " + Terminal.quote(json.getText()));
      } else if (AddressWord.textOf(field.startsWith("!") ? field.substring(1) : field) != null) {
        addElement(field, key);
        json.skipChildren();
      } else if (isScalar && field.equals("name") && NFT_SETS.contains(key)) {
        nftSet = json.getText();
      } else if (Headings.isNote(field)) {
        json.skipChildren();
      } else if (isScalar && keys.size() < InputLimits.LOOKAHEAD_LINES) {
        keys.add(field);
        values.add(
            json.getText().strip().contains(" ")
                ? json.getText().replace(" - ", "-").replace(' ', '_')
                : json.getText());
      } else {
        long before = members.count();
        readValue(field, false);
        nestedKey = members.count() > before ? field : nestedKey;
      }
    }
    hasValues |= !keys.isEmpty() && key.isEmpty();
    if (!keys.isEmpty()) {
      addRow(keys, values, key, nestedKey, place);
    }
    nftSet = outerSet;
  }

  /**
   * {@code nestedKey} names an array or object within this one that had addresses too, if there is
   * one.
   */
  private void addRow(
      List<String> keys,
      List<String> values,
      String parent,
      @Nullable String nestedKey,
      Place place) {
    if (headings.size() > InputLimits.LOOKAHEAD_LINES) {
      headings.clear();
    }
    Headings known = headings.computeIfAbsent(keys, Headings::new);
    values.add("");
    List<AddressWord> entries;
    try {
      entries = known.entriesOf(new Row(place, values, Row.Brackets.NONE, true));
    } catch (IllegalArgumentException e) {
      members.mistyped(place, String.valueOf(e.getMessage()));
      return;
    }
    boolean isException =
        keys.contains("nomatch") && values.get(keys.indexOf("nomatch")).equals("true");
    for (AddressWord entry : entries) {
      String key = known.name(entry.column());
      // A value such as 1.2.3 is a version, not a mistyped address, unless its key names an
      // address.
      boolean isAddress =
          known.columns().get(entry.column()) == Column.DESTINATION
              || !VERSION.matcher(entry.text()).matches();
      if (isAddress && isChosen(key, parent)) {
        if (nestedKey != null && members.options.column() == null) {
          throw MemberCollector.whichColumn(place, List.of(key, nestedKey), "");
        }
        members.checkGroup(parent, place);
        members.add(
            entry.text(),
            isException ? MemberMark.NOT : entry.mark(),
            nftSet.isEmpty() ? key : nftSet,
            place);
      }
    }
  }

  /** A string of an array is read as a line that must start with its entry. */
  private void addElement(String value, String key) {
    hasValues = true;
    Place place = JsonText.place(name, json);
    Row row = new Row(place, List.of(value), Row.Brackets.NONE, false);
    if (!row.entries.isEmpty() && !row.hasLeadingWords && isChosen(key, key)) {
      members.checkGroup(key, place);
      // Outside records, arrays such as "web" and "api" make one list together.
      boolean isColumn = openRecords > 0 && nftSet.isEmpty() && !key.equals(SetOptions.RANGE);
      row.entries.forEach(
          entry -> members.add(entry.text(), entry.mark(), isColumn ? key : nftSet, place));
    }
  }

  private boolean isChosen(String key, String parent) {
    SetOptions options = members.options;
    return options.column() == null
        || options.chooses(key)
        || options.chooses(parent)
        || options.chooses(nftSet)
        || options.chooses(SetOptions.ALL);
  }
}
