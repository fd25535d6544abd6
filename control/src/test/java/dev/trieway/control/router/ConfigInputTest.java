package dev.trieway.control.router;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.problem.Problems;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class ConfigInputTest {
  private static final String WEST =
      """

      [[port]]
      name = "west"
      type = "udp"
      listen = 7001
      peer = 7002
      addresses = ["203.0.113.1/30"]
      """;
  @TempDir Path folder;

  @Test
  void aGatewayThatNothingLeadsToIsAWarning() throws IOException {
    write("a", "11.0.0.0/8 via 203.0.113.2");
    String toml =
        """
        routes = [
          "10.0.0.0/8 via 11.0.0.1",
          "13.0.0.0/8 via 10.0.0.1",
          "12.0.0.0/8 via 12.0.0.1",
        ]
        route_files = ["a"]
        """;
    assertThat(check(toml + WEST))
        .singleElement()
        .asString()
        .startsWith("c:4: warning: the gateway 12.0.0.1 is on no port's network");
    assertThat(check(toml + WEST + "[[port]]\nname = 'eth0'\ntype = 'packet'")).isEmpty();
  }

  @Test
  void gatewaysAreSoughtAsTheRouterSeeksThem() throws IOException {
    assertThat(check("routes = ['10.0.0.0/8 via 203.0.113.2 table 7']\n" + WEST)).isEmpty();
    for (String cover : List.of("default dev west", "11.0.0.0/8 dscp 46 dev west")) {
      assertThat(check("routes = ['10.0.0.0/8 via 11.0.0.1', '" + cover + "']\n" + WEST))
          .singleElement()
          .asString()
          .contains("warning: the gateway 11.0.0.1");
    }
  }

  @ParameterizedTest
  @CsvSource({"192.0.2.1, 10.0.0.0/8", "2001:db8::1, 2001:2::/48"})
  void aGatewayBehindABlackholeIsInUse(String gateway, String prefix) throws IOException {
    assertThat(
            check(
                "routes = ['blackhole %s', '%s via %s']\n".formatted(gateway, prefix, gateway)
                    + WEST))
        .isEmpty();
  }

  private List<String> check(String toml) throws IOException {
    Problems problems = new Problems();
    ConfigInput.offline(write("c", toml), problems).check();
    return problems.lines().stream().map(line -> line.replace(folder + "/", "")).toList();
  }

  private Path write(String name, String text) throws IOException {
    return Files.writeString(folder.resolve(name), text);
  }
}
