package dev.trieway.config.file;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.input.InputLimits;
import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Address ranges and geofeeds, as geolocation and AS databases ship them. */
class DatabaseFilesTest {
  @Test
  void readsRangesAndGeofeeds() throws IOException {
    assertThat(Loaded.bytes(Loaded.sample("range-v4.csv")).clean())
        .containsExactly("192.0.2.0/24 label NZ", "198.51.100.0/25 label AU");
    assertThat(Loaded.bytes(Loaded.sample("geofeed.csv")).clean())
        .containsExactly("192.0.2.0/24 label NZ", "198.51.100.0/24 label AU");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "192.0.2.0,192.0.2.191,NZ",
        "192.0.2.0\t192.0.2.191\tNZ\tUS\tDEV - via #2, Inc.",
        "192.0.2.0 192.0.2.191 NZ # a comment",
        "192.0.2.0-192.0.2.191 NZ",
        "192.0.2.0\u2013192.0.2.191 NZ",
        "192.0.2.0 - 192.0.2.191 , NZ",
        "\"192.0.2.0\",\"192.0.2.191\",\"3221225984\",\"3221226175\",\"NZ\",\"New Zealand\"",
        "\"3221225984\",\"3221226175\",\"NZ\",\"New Zealand\"",
        "281473902969344,281473902969535,NZ",
        "start_ip,end_ip,country\n192.0.2.0,192.0.2.191,NZ",
        "CC;IP To;IP From\nNZ;3221226175;3221225984",
        "First IP  Last IP  Country\n192.0.2.0 192.0.2.191 NZ",
        "Range,Country\n192.0.2.0 - 192.0.2.191,NZ",
      })
  void everyFormOfARangeReadsAlike(String text) {
    assertThat(Loaded.text(text).clean())
        .containsExactly("192.0.2.0/25 label NZ", "192.0.2.128/26 label NZ");
  }

  @ParameterizedTest
  @CsvSource(
      delimiterString = "=>",
      textBlock =
          """
          2001:db8::,2001:db8:0:2:ffff:ffff:ffff:ffff,64500,Some AS => 2001:db8::/63 64500~2001:db8:0:2::/64 64500
          42540766411282592856903984951653826560,42540766411282592856903984951653826561,NZ => 2001:db8::/127 NZ
          224.0.0.0,255.255.255.255,ZZ~1.0.0.0,1.0.0.255,AU  => 224.0.0.0/3 ZZ~1.0.0.0/24 AU
          10.0.0.0,255.255.255.255,a~11.0.0.0,255.0.0.0,b    => 10.0.0.0/32 a~11.0.0.0/8 b
          192.0.0.0,192.0.0.0,a~1.0.0.0,1.0.0.255,b          => 192.0.0.0/32 a~1.0.0.0/24 b
          10.0.0.2,10.0.0.3~10.0.1.0,10.0.1.255              => 10.0.0.2/31 -~10.0.1.0/24 -
          10.0.0.2 10.0.0.3~10.0.1.2 10.0.0.3                => 10.0.0.2/32 10.0.0.3~10.0.1.2/32 10.0.0.3
          10.0.0.0,10.0.0.255,,Nowhere                       => 10.0.0.0/24 -
          10.0.0.0,10.0.0.255,64500,64501                    => 10.0.0.0/24 64500,64501
          10.0.0.0 10.0.0.255 blackhole                      => 10.0.0.0/24 blackhole
          10.0.0.0-10.0.0.255 via 192.0.2.1 dev a            => 10.0.0.0/24 192.0.2.1
          10.0.0.0 10.0.0.255 via 192.0.2.1                  => 10.0.0.0/24 192.0.2.1
          10.0.0.0 10.0.0.255 dev a                          => 10.0.0.0/24 a
          10.0.0.8 10.0.0.15 dev a                           => 10.0.0.8/32 10.0.0.15
          10.0.0.0,10.0.0.255,192.0.2.1,a                    => 10.0.0.0/24 192.0.2.1
          Prefix,Gateway,Ref~10.0.0.0/8,192.0.2.1,7          => 10.0.0.0/8 192.0.2.1
          192.0.2.5,US,US-AL,Alabaster,                      => 192.0.2.5/32 US
          2001:db8::/32,it,,Via Roma,00100                   => 2001:db8::/32 it
          """)
  void theRowsDecideTogether(String text, String expected) {
    Loaded loaded = Loaded.text(text.replace('~', '\n'));
    loaded.clean();
    assertThat(loaded.routes())
        .map(route -> route.prefix() + " " + route.attributes().target())
        .containsExactly(expected.split("~", 0));
  }

  @ParameterizedTest
  @CsvSource(
      delimiterString = "=>",
      textBlock =
          """
          10.0.0.0,10.0.0.255,a~11.0.0.0,255.0.0.0,b                      => f:1: '10.0.0.255' is not a netmask
          1.0.0.0,1.0.0.255,a~2.0.0.0,255.0.0.0,b~3.0.0.0,3.0.0.255,c     => f:2: 255.0.0.0 may be the end of a range or a netmask
          1.0.0.0,1.0.0.255,a~2.0.0.1,192.0.2.1                           => f:2: 192.0.2.1 may be the end of a range or a gateway
          9.0.0.1 1.0.0.1~2.0.0.0 2.0.0.255                               => f:2: 2.0.0.255 may be the end of a range or a gateway
          1.0.0.0,1.0.0.255,a~#~2.0.0.9,2.0.0.1,b~3.0.0.0,3.0.0.255,c     => f:3: the range from 2.0.0.9 to 2.0.0.1 ends before
          10.0.0.0 255.0.255.0 a                                          => f:1: '255.0.255.0' is not a netmask
          10.0.0.1 10.0.1.1 eth0                                          => f:1: '10.0.1.1' is not a netmask
          10.0.0.1 192.0.2.1 wan                                          => f:1: '192.0.2.1' is not a netmask
          10.0.0.0-::1 a                                                  => f:1: the range from 10.0.0.0 to ::1 mixes
          Net,Mask~10.0.0.0,10.0.0.255                                    => f:2: '10.0.0.255' is not a netmask
          Start,End,CC~,10.0.0.255,NZ                                     => f:2: the range has no first address
          NaN,16777471,AU~16777472,16778239,CN                            => f:1: warning: 'NaN,16777471,AU' is skipped
          10.0.0.2,10.0.0.9                                               => f:1: warning: 10.0.0.9 is taken for a gateway
          224.0.0.0,255.255.255.255,ZZ                                    => f:1: warning: 255.255.255.255 is taken for a netmask
          """)
  void aRowWithTwoReadingsGetsAMessage(String text, String message) {
    assertThat(Loaded.text(text.replace('~', '\n')).problems().lines())
        .singleElement()
        .asString()
        .startsWith(message);
  }

  @Test
  void linesKeepTheirNumbersPastTheLookahead() {
    int rows = InputLimits.LOOKAHEAD_LINES + 5;
    Loaded loaded = Loaded.text("10.0.0.0,10.0.0.255,a\n".repeat(rows) + "11.0.0.0,255.0.0.0,b");
    assertThat(loaded.routes()).hasSize(rows);
    assertThat(loaded.error()).startsWith("f:" + (rows + 1) + ": 255.0.0.0 may be");
  }
}
