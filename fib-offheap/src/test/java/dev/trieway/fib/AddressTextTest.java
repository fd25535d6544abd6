package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AddressTextTest {
  @ParameterizedTest
  @CsvSource({
    "0.0.0.0/0, 0.0.0.0/0",
    "255.255.255.255, 255.255.255.255/32",
    "::/0, ::/0",
    "fe80::1%1, fe80::1/128",
    "fe80:0:0:0:0:0:0:1%enp0s31f6.7, fe80::1/128",
    "[2001:db8::1], 2001:db8::1/128",
    "[fe80::1%eth0], fe80::1/128",
    "2001:DB8:0:0:1:0:0:1, 2001:db8::1:0:0:1/128",
    "2001:db8:0:1:1:1:1:1, 2001:db8:0:1:1:1:1:1/128",
    "1:2:3:4:5:6:7::, 1:2:3:4:5:6:7:0/128",
    "64:ff9b::192.0.2.1, 64:ff9b::c000:201/128",
    "::ffff:c000:200/120, ::ffff:192.0.2.0/120",
  })
  void printsTheCanonicalForm(String text, String canonical) {
    assertThat(Prefix.parse(text)).hasToString(canonical);
  }

  @Test
  void anAddressHasNoLength() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Address.parse("192.0.2.1/24"))
        .withMessage("'192.0.2.1/24' is not an address: it has a length");
  }

  @ParameterizedTest
  @CsvSource({
    "localhost, four numbers",
    "10.1/16, four numbers",
    "1.2.3.4.5, four numbers",
    "1.2.3., from 0 to 255",
    "1.2.3.256, from 0 to 255",
    "1.2.3.4294967297, from 0 to 255",
    "1.2.3.٤, \\u0664",
    "010.0.0.0/8, leading zero",
    "10.0.0.0/33, from 0 to 32",
    "10.0.0.0/, from 0 to 32",
    "10.0.0.1/8, its network is 10.0.0.0/8",
    "2001:db8::1/64, its network is 2001:db8::/64",
    "1::2::3, hexadecimal",
    ":::, hexadecimal",
    "1::2:, hexadecimal",
    "12345::, hexadecimal",
    "1.2.3.4::, from 0 to 255",
    "fe80::1%, hexadecimal",
    "fe80::1%a b, hexadecimal",
    "[::1, hexadecimal",
    "[192.0.2.1], from 0 to 255",
    "192.0.2.1%1, from 0 to 255",
    "192.0.2.1:443, it has a port; give 192.0.2.1 alone",
    "[2001:db8::1]:443, it has a port; give [2001:db8::1] alone",
    "'', four numbers",
    "1:2:3:4:5:6:7, eight groups",
    "1:2:3:4:5:6:7:1.2.3.4, eight groups",
    "1:2:3:4::5:6:7:8, seven groups",
  })
  void namesTheCause(String text, String cause) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Prefix.parse(text))
        .withMessageContaining(cause);
    assertThat(Address.parseOrNull(text)).isNull();
  }

  @Test
  void mappedAddressesStayIpv6() {
    Address mapped = Address.parse("::ffff:192.0.2.1");
    assertThat(mapped).isEqualTo(Address.ipv6(0, 0xffff_c000_0201L));
    assertThat(Prefix.parse("192.0.2.0/24").contains(mapped)).isFalse();
  }

  @Test
  void agreesWithTheJdk() throws UnknownHostException {
    SplittableRandom random = new SplittableRandom(1);
    for (int i = 0; i < 10_000; i++) {
      byte[] bytes = new byte[16];
      for (int at = 0; at < 16; at++) {
        bytes[at] = (byte) (random.nextInt(3) == 0 ? random.nextInt(255) : 0);
      }
      Address address = Address.of(bytes);
      assertThat(Address.parse(address.toString())).isEqualTo(address);
      assertThat(InetAddress.getByName(address.toString()).getAddress()).isEqualTo(bytes);
      InetAddress inet = address.toInetAddress();
      assertThat(Address.parseOrNull(inet.getHostAddress())).isEqualTo(address);
      Address ipv4 = Address.ipv4(random.nextInt());
      assertThat(Address.of(InetAddress.getByName(ipv4.toString()))).isEqualTo(ipv4);
      assertThat(Address.parse(ipv4.toInetAddress().getHostAddress())).isEqualTo(ipv4);
    }
  }
}
