package dev.trieway.config.file.mrt;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.file.Loaded;
import dev.trieway.config.input.Input;
import dev.trieway.config.problem.Problems;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Holds every decoded path against the output of {@code bgpdump -m}. */
class BgpdumpAgreementTest {
  @ParameterizedTest
  @ValueSource(
      strings = {
        "bview.ipv4_unicast_add_path.gz",
        "updates.20020722.2238.gz",
        "updates.20160811.1600.gz",
        "updates.long_withdrawal.gz",
        "updates.nlri_mask_trailing_bits.gz"
      })
  void agrees(String name) throws IOException {
    Recorder ours = new Recorder();
    try (Input input = Input.open(Loaded.realData("mrt/" + name), false)) {
      Problems problems = new Problems();
      MrtFile.decode(new Records(input, problems), ours, problems);
    }
    Recorder theirs = new Recorder();
    try (Input input = Input.open(Loaded.realData("mrt/expected/" + name + ".bgp.gz"), false)) {
      new String(input.bytes().readAllBytes(), UTF_8).lines().forEach(theirs::replay);
    }
    // Within one message, bgpdump prints the families in another order.
    assertThat(ours.events.stream().sorted().toList())
        .isNotEmpty()
        .isEqualTo(theirs.events.stream().sorted().toList());
  }

  private static final class Recorder implements PathEvents {
    final List<String> events = new ArrayList<>();

    /** KIND|time|A, B, W or STATE|peer|AS|prefix|[path id|]AS path|origin|next hop|... */
    void replay(String line) {
      String[] field = line.split("\\|", -1);
      Peer peer = new Peer(Address.parse(field[3]), Long.parseLong(field[4]));
      if (field[2].equals("STATE")) {
        if (field[5].equals("6") && !field[6].equals("6")) {
          sessionEnded(peer);
        }
      } else if (field[2].equals("W")) {
        withdrawn(Prefix.parse(field[5]), peer, 0);
      } else {
        int shift = field[0].endsWith("_AP") ? 1 : 0;
        String asPath = field[6 + shift];
        String nextHop = field[8 + shift];
        announced(
            Prefix.parse(field[5]),
            new BgpPath(
                peer,
                shift == 0 ? 0 : Long.parseLong(field[6]),
                List.of("0.0.0.0", "255.255.255.255").contains(nextHop)
                    ? null
                    : Address.parse(nextHop),
                0,
                asPath.isEmpty() ? 0 : asPath.split(" ").length,
                List.of("IGP", "EGP", "INCOMPLETE").indexOf(field[7 + shift])));
      }
    }

    @Override
    public void dumped(Prefix prefix, List<BgpPath> paths) {
      paths.forEach(path -> announced(prefix, path));
    }

    @Override
    public void announced(Prefix prefix, BgpPath path) {
      events.add(
          "%s %s %d via %s length %d origin %d"
              .formatted(
                  prefix,
                  path.peer(),
                  path.id(),
                  path.nextHop(),
                  path.asPathLength(),
                  path.origin()));
    }

    @Override
    public void withdrawn(Prefix prefix, Peer peer, long pathId) {
      events.add(prefix + " " + peer + " " + pathId + " withdrawn");
    }

    @Override
    public void sessionEnded(Peer peer) {
      events.add(peer + " ended");
    }
  }
}
