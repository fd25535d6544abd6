package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.math.BigInteger;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

class PrefixRangeTest {
  private static final long SEED = 1;

  @ParameterizedTest
  @CsvSource({
    "192.0.2.7, 192.0.2.7, 192.0.2.7/32",
    "192.0.2.1, 192.0.2.8, 192.0.2.1/32 192.0.2.2/31 192.0.2.4/30 192.0.2.8/32",
    "0.0.0.0, 255.255.255.255, 0.0.0.0/0",
    "127.255.255.255, 255.255.255.255, 127.255.255.255/32 128.0.0.0/1",
    "::, ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff, ::/0",
    "::1, ::1, ::1/128",
    "1::ffff:ffff:ffff:fffe, 1:0:0:1::, 1::ffff:ffff:ffff:fffe/127 1:0:0:1::/128"
  })
  void coversARange(String first, String last, String expected) {
    assertThat(Prefix.ofRange(Address.parse(first), Address.parse(last)))
        .map(Prefix::toString)
        .containsExactly(expected.split(" ", 0));
  }

  @Test
  void refusesWhatIsNoRange() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Prefix.ofRange(Address.parse("128.0.0.0"), Address.parse("1.0.0.0")))
        .withMessageContaining("ends before it starts");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Prefix.ofRange(Address.parse("1.0.0.0"), Address.parse("::1")))
        .withMessageContaining("mixes IPv4 and IPv6");
  }

  @ParameterizedTest
  @EnumSource
  void theCoverIsExactAndHasNoTwoHalvesOfOnePrefix(Family family) {
    Random random = new Random(SEED);
    for (int round = 0; round < 200; round++) {
      byte[] bytes = new byte[family.bits() / 8];
      random.nextBytes(bytes);
      Address one = Address.of(bytes);
      for (int i = random.nextInt(bytes.length); i < bytes.length; i++) {
        bytes[i] = (byte) random.nextInt();
      }
      List<Address> ends = List.of(one, Address.of(bytes)).stream().sorted().toList();
      BigInteger next = number(ends.get(0));
      Prefix previousParent = null;
      for (Prefix prefix : Prefix.ofRange(ends.get(0), Tables.last(ends))) {
        Prefix parent = Prefix.covering(prefix.address(), prefix.length() - 1);
        assertThat(number(prefix.address())).as("seed %d, %s", SEED, ends).isEqualTo(next);
        assertThat(parent).as("seed %d, %s", SEED, ends).isNotEqualTo(previousParent);
        next = number(prefix.last()).add(BigInteger.ONE);
        previousParent = parent;
      }
      assertThat(next.subtract(BigInteger.ONE)).isEqualTo(number(Tables.last(ends)));
    }
  }

  private static BigInteger number(Address address) {
    return new BigInteger(1, address.toBytes());
  }
}
