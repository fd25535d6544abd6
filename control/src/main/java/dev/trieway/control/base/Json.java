package dev.trieway.control.base;

import com.fasterxml.jackson.annotation.JsonAutoDetect.Visibility;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonInclude.Include;
import com.fasterxml.jackson.annotation.PropertyAccessor;
import com.fasterxml.jackson.core.JsonFactoryBuilder;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.SerializableString;
import com.fasterxml.jackson.core.io.CharacterEscapes;
import com.fasterxml.jackson.core.io.SerializedString;
import com.fasterxml.jackson.databind.DeserializationContext;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonDeserializer;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.PropertyNamingStrategies;
import com.fasterxml.jackson.databind.SerializationFeature;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.module.SimpleModule;
import com.fasterxml.jackson.databind.ser.std.ToStringSerializer;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.AddressParser;
import dev.trieway.config.route.NextHop;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Records as JSON, for {@code --json} and the admin socket. Components are named in snake_case, and
 * null ones are left out. They may be numbers, text, enums, addresses, prefixes, and records, lists
 * and maps of these.
 */
public final class Json {
  private static final ObjectMapper MAPPER =
      JsonMapper.builder(new JsonFactoryBuilder().characterEscapes(new Unprintables()).build())
          .propertyNamingStrategy(PropertyNamingStrategies.SNAKE_CASE)
          .defaultPropertyInclusion(JsonInclude.Value.construct(Include.NON_NULL, Include.NON_NULL))
          .visibility(PropertyAccessor.IS_GETTER, Visibility.NONE)
          .disable(SerializationFeature.FAIL_ON_EMPTY_BEANS)
          .disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES)
          .enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS)
          .addModule(asText(Address.class, AddressParser::address))
          .addModule(asText(Prefix.class, AddressParser::prefix))
          .addMixIn(NextHop.class, OnlinkIfSet.class)
          .build();

  @SuppressWarnings("UnusedMethod") // Jackson reads the annotation.
  private interface OnlinkIfSet {
    @JsonInclude(Include.NON_DEFAULT)
    boolean onlink();
  }

  /**
   * JSON allows DEL, C1 controls and bidirectional marks as they are, but terminals act on them.
   */
  private static final class Unprintables extends CharacterEscapes {
    private static final long serialVersionUID = 1;

    @Override
    public int[] getEscapeCodesForAscii() {
      int[] codes = standardAsciiEscapesForJSON();
      codes[0x7f] = ESCAPE_STANDARD;
      return codes;
    }

    @Override
    public @Nullable SerializableString getEscapeSequence(int c) {
      return Terminal.isPrintable(c) ? null : new SerializedString("\\u%04x".formatted(c));
    }
  }

  private Json() {}

  /** {@return the value on one line} */
  public static String write(Object value) {
    try {
      return MAPPER.writeValueAsString(value);
    } catch (JsonProcessingException e) {
      throw new IllegalStateException("cannot write a " + value.getClass().getSimpleName(), e);
    }
  }

  /**
   * {@return the value that the text holds}
   *
   * @throws IllegalArgumentException if it holds anything else
   */
  public static <T> T read(String json, Class<T> type) {
    try {
      T value = MAPPER.readValue(json, type);
      if (value == null) {
        throw new IllegalArgumentException("malformed JSON: no value");
      }
      return value;
    } catch (JsonProcessingException e) {
      throw new IllegalArgumentException("malformed JSON for " + type.getSimpleName(), e);
    }
  }

  private static <T> SimpleModule asText(Class<T> type, Function<String, T> parser) {
    return new SimpleModule(type.getName())
        .addSerializer(type, ToStringSerializer.instance)
        .addDeserializer(
            type,
            new JsonDeserializer<>() {
              @Override
              public T deserialize(JsonParser in, DeserializationContext context)
                  throws IOException {
                return parser.apply(in.getText());
              }
            });
  }
}
