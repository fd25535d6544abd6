package dev.trieway.control.cli;

import com.google.gson.FieldNamingPolicy;
import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonParseException;
import com.google.gson.Strictness;
import com.google.gson.TypeAdapter;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonWriter;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.util.function.Function;

/**
 * Records as JSON, for {@code --json} and the admin socket. Components are named in snake_case, and
 * null ones are left out. They may be numbers, text, enums, addresses, prefixes, and records, lists
 * and maps of these.
 */
public final class Json {
  private static final Gson GSON =
      new GsonBuilder()
          .setFieldNamingPolicy(FieldNamingPolicy.LOWER_CASE_WITH_UNDERSCORES)
          .setStrictness(Strictness.STRICT)
          .disableHtmlEscaping()
          .registerTypeAdapter(Address.class, asText(Address::parse))
          .registerTypeAdapter(Prefix.class, asText(Prefix::parse))
          .create();

  private Json() {}

  /** {@return the value on one line} */
  public static String write(Object value) {
    return GSON.toJson(value);
  }

  /**
   * {@return the value that the text holds}
   *
   * @throws IllegalArgumentException if it holds anything else
   */
  public static <T> T read(String json, Class<T> type) {
    try {
      T value = GSON.fromJson(json, type);
      if (value == null) {
        throw new IllegalArgumentException("malformed JSON: no value");
      }
      return value;
    } catch (JsonParseException e) {
      throw new IllegalArgumentException("malformed JSON for " + type.getSimpleName(), e);
    }
  }

  private static <T> TypeAdapter<T> asText(Function<String, T> parser) {
    return new TypeAdapter<T>() {
      @Override
      public void write(JsonWriter out, T value) throws IOException {
        out.value(value.toString());
      }

      @Override
      public T read(JsonReader in) throws IOException {
        return parser.apply(in.nextString());
      }
    }.nullSafe();
  }
}
