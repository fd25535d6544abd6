package dev.trieway.control.base;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Locale;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class JsonEscapesTest {
  @ParameterizedTest
  @ValueSource(ints = {0x1b, 0x7f, 0x85, 0x9b, 0x200f, 0x2028, 0x202e, 0x2066, 0xe0041})
  void whatATerminalActsOnOrHidesIsEscaped(int codePoint) {
    String text = "a" + Character.toString(codePoint);
    String json = Json.write(Map.of(text, text));
    assertThat(json.toLowerCase(Locale.ROOT)).matches("\\{\"(a(\\\\u[0-9a-f]{4})+)\":\"\\1\"}");
    assertThat(Json.read(json, Map.class)).isEqualTo(Map.of(text, text));
  }

  @Test
  void lettersStay() {
    assertThat(Json.write("Z\u00fcrich \u6771\u4eac")).isEqualTo("\"Z\u00fcrich \u6771\u4eac\"");
  }
}
