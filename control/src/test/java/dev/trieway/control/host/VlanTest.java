package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.admin.Call;
import dev.trieway.control.metrics.Stats;
import dev.trieway.control.tools.lab.LabNetwork.Site;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * The kernel takes a tag out of the frame before an AF_PACKET socket sees it, and not before XDP.
 */
@Tag("slow")
final class VlanTest {
  @ParameterizedTest
  @ValueSource(strings = {"packet", "sockets", "kernel"})
  void eachTagTakesItsOwnWay(String type, @TempDir Path folder) throws IOException {
    try (Bed bed = Bed.create("nft");
        Wire west = new Wire(bed.west().host());
        Wire east = new Wire(bed.east().host());
        Wire south = new Wire(bed.south().host())) {
      bed.router().ip("link set west address " + Frame.ROUTER_MAC);
      List<String> routes = new ArrayList<>();
      for (Family family : Family.values()) {
        for (Site site : List.of(bed.east(), bed.south())) {
          String gateway = site.address(family) + " dev " + site.name();
          bed.router().ip("neighbor replace " + gateway + " lladdr " + site.host().mac("eth0"));
          String table = site.equals(bed.east()) ? "main" : "100";
          routes.add(Bed.farCover(family) + " via " + gateway + " table " + table);
        }
      }
      String settings =
          Bed.routes(routes)
              + Bed.ports("vlan", "tagged")
              + "parent = \"west\"\nid = 100\ntable = 100\n";
      try (RouterProcess router = bed.start(folder, type, settings)) {
        for (Family family : Family.values()) {
          west.send(tagged(family, 10, 200));
          west.send(tagged(family, 11, 100, 100));
          west.send(tagged(family, 12));
          west.send(tagged(family, 13, 100));
          assertThat(east.receive()).hasSameSizeAs(tagged(family, 12));
          assertThat(south.receive()).hasSameSizeAs(tagged(family, 13));
        }
        assertThat(router.client().call(Stats.CALL, Call.NOTHING).drops())
            .containsEntry("unknown_vlan", 4L);
        assertThat(Bed.taken(router, "kernel")).isEqualTo(type.equals("kernel") ? 4 : 0);
      }
    }
  }

  /** The payload's length tells the frames apart. */
  private static byte[] tagged(Family family, int payloadBytes, int... vlans) {
    Frame frame = new Frame(family);
    frame.destination = Bed.far(family, 0);
    frame.payloadBytes = 64 + payloadBytes;
    byte[] plain = frame.bytes();
    ByteBuffer out = ByteBuffer.allocate(plain.length + 4 * vlans.length).put(plain, 0, 12);
    for (int vlan : vlans) {
      out.putShort((short) 0x8100).putShort((short) vlan);
    }
    return out.put(plain, 12, plain.length - 12).array();
  }
}
