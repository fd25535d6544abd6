package dev.trieway.config.file.mrt;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.file.Loaded;
import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.input.Input;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Tag("slow")
class RealMrtFilesTest {
  @ParameterizedTest
  @CsvSource({
    "routeviews.route-views.jinx.ribs.1401487200.bz2, 497323, 84",
    "bview.ipv4_unicast_add_path.gz, 31, 0",
    "updates.20020722.2238.gz, 534, 0",
    "updates.20160811.1600.gz, 1595, 91",
    "updates.long_withdrawal.gz, 0, 0",
    "updates.nlri_mask_trailing_bits.gz, 1, 0",
    "bird-mrtdump_rib, 6, 0",
    "bird6-mrtdump_rib, 0, 5",
    "openbgpd_rib_table, 11, 10",
    "quagga_bgp, 3, 3",
  })
  void loads(String name, long ipv4, long ipv6) {
    Loaded loaded = Loaded.file(Loaded.realData("mrt/" + name), ReadOptions.DEFAULTS);
    assertThat(loaded.problems().lines())
        .allMatch(line -> line.matches(".*warning: .*(SAFI|cut short|gives no routes).*"));
    assertThat(count(loaded, Family.IPV4)).isEqualTo(ipv4);
    assertThat(count(loaded, Family.IPV6)).isEqualTo(ipv6);
  }

  /** Unpacked, this file is large enough to be read through a mapping. */
  @Test
  void updatesBuildAFullTable(@TempDir Path folder) throws IOException {
    Path unpacked = folder.resolve("updates");
    try (Input input = Input.open(Loaded.realData("mrt/updates.et-header.2015.gz"), false)) {
      Files.copy(input.bytes(), unpacked);
    }
    Loaded loaded = Loaded.file(unpacked, ReadOptions.DEFAULTS);
    assertThat(loaded.problems().lines()).isEmpty();
    assertThat(loaded.routes().size()).isEqualTo(577_703);
    assertThat(loaded.routes().stream().map(route -> route.attributes()).distinct().count())
        .isEqualTo(3771);
  }

  private static long count(Loaded loaded, Family family) {
    return loaded.routes().stream().filter(route -> route.prefix().family() == family).count();
  }
}
