package dev.trieway.control.host;

import dev.trieway.control.Trieway;
import dev.trieway.control.tools.lab.LabNetwork;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Two networks that are alike to the last MAC address. Linux forwards in one, and Trieway is to be
 * started in the other. The same frames go into both. The sides are 0 west, 1 east and 2 south.
 */
final class Twins implements AutoCloseable {
  static final List<Integer> PORTS = List.of(53, 80, 443, 1000, 1001);

  /** A frame on one side. */
  record Seen(int side, String hex) {
    byte[] bytes() {
      return HexFormat.of().parseHex(hex);
    }

    @Override
    public String toString() {
      return side + ":" + hex;
    }
  }

  /** What came out of each network, sorted. */
  record Outcome(List<Seen> linux, List<Seen> ours) {}

  final Bed linux = Bed.create("nft", "iptables-nft", "conntrack", "ethtool");
  final Bed ours = Bed.create();

  private final Map<Bed, List<Wire>> wires = new IdentityHashMap<>();

  Twins() throws IOException {
    for (Bed bed : List.of(linux, ours)) {
      Namespace router = bed.router();
      bed.actAsCards();
      wires.put(bed, new ArrayList<>());
      for (int side = 0; side < 3; side++) {
        LabNetwork.Site site = List.of(bed.west(), bed.east(), bed.south()).get(side);
        router.ip(
            "link set %s address %s group %d"
                .formatted(site.name(), routerMac(side), side == 1 ? 5 : 0));
        site.host().ip("link set eth0 address " + hostMac(side));
        for (Family family : Family.values()) {
          for (int host = 2; host <= 4; host++) {
            site.host().ip("address replace " + site.address(family, host) + " dev lo");
            router.ip(
                "neighbor replace %s dev %s lladdr %s"
                    .formatted(site.address(family, host), site.name(), hostMac(side)));
          }
          if (side > 0) {
            router.ip(
                "route add " + Bed.farPrefix(family, side - 1) + " via " + site.address(family));
          }
        }
        wires.get(bed).add(new Wire(site.host()));
      }
      for (Family family : Family.values()) {
        router.ip("route add blackhole " + Bed.farPrefix(family, 2));
        router.ip(
            "route add "
                + Bed.farPrefix(family, 0)
                + " via "
                + bed.south().address(family)
                + " table 7");
      }
      for (String device : List.of("all", "west", "east", "south")) { // Their rate is limited.
        router.sysctl("net.ipv4.conf." + device + ".send_redirects", "0");
      }
      router.sysctl("net.ipv4.icmp_ratemask", "0");
      router.sysctl("net.ipv6.icmp.ratemask", "\n");
      router.sysctl("net.ipv4.conf.west.rp_filter", "1");
    }
    linux.setLinuxForwarding(true);
  }

  static String routerMac(int side) {
    return "02:00:00:00:0%d:01".formatted(side + 1);
  }

  static String hostMac(int side) {
    return "02:00:00:00:0%d:02".formatted(side + 1);
  }

  /** The router's address on the west side. */
  static String gateway(Family family) {
    return family == Family.IPV4 ? "198.18.1.1" : "2001:2:0:1::1";
  }

  /** The addresses of a side's host to which the router's routes lead. */
  static List<String> addresses(Family family, int side) {
    String pattern = family == Family.IPV4 ? "198.18.%d.%d" : "2001:2:0:%d::%d";
    return Stream.concat(
            IntStream.rangeClosed(2, 4).mapToObj(host -> pattern.formatted(side + 1, host)),
            side == 0 ? Stream.empty() : Stream.of(Bed.far(family, side - 1)))
        .toList();
  }

  /** Runs a shell script on both routers, and returns false if Linux refuses it. */
  boolean onBoth(String script) throws IOException {
    boolean succeeded = linux.router().attempt(Trieway.PATIENCE, "sh", "-ec", script).succeeded();
    if (succeeded) {
      ours.router().run("sh", "-ec", script);
    }
    return succeeded;
  }

  Outcome play(List<Seen> frames) throws IOException {
    return new Outcome(play(linux, frames), play(ours, frames));
  }

  /** What Trieway's workers have sent since the last frame was played. */
  List<Seen> collect() throws IOException {
    List<Seen> out = new ArrayList<>();
    receive(ours, List.of(0, 1, 2), out);
    return out;
  }

  @Override
  public void close() {
    wires.values().forEach(own -> own.forEach(Wire::close));
    linux.close();
    ours.close();
  }

  /**
   * Frames of different sides do not overtake each other, since they may belong to one connection.
   */
  private List<Seen> play(Bed bed, List<Seen> frames) throws IOException {
    List<Seen> out = new ArrayList<>();
    for (int i = 0; i < frames.size(); i++) {
      Seen frame = frames.get(i);
      wires.get(bed).get(frame.side).send(frame.bytes());
      if (i % 16 == 15 || i + 1 == frames.size() || frames.get(i + 1).side != frame.side) {
        // An answer can overtake the frames that XDP has queued in the same poll, so it takes two.
        receive(bed, List.of(frame.side, frame.side, 0, 1, 2), out);
      }
    }
    out.sort(Comparator.comparing(Seen::toString));
    return out;
  }

  private void receive(Bed bed, List<Integer> sides, List<Seen> out) throws IOException {
    for (int side : sides) {
      for (byte[] bytes : wires.get(bed).get(side).receiveUntilArpReply(arpRequest(side))) {
        out.add(new Seen(side, HexFormat.of().formatHex(withoutOwnChoices(bytes))));
      }
    }
  }

  /** One from the address 0 is answered without a look at the routing rules. */
  private static byte[] arpRequest(int side) {
    String mac = hostMac(side).replace(":", "");
    return HexFormat.of()
        .parseHex(
            "ffffffffffff%s08060001080006040001%s00000000000000000000c6120%d01"
                .formatted(mac, mac, side + 1));
  }

  /**
   * The router picks the identification and the flow label of its own packets freely. A card pads.
   */
  private static byte[] withoutOwnChoices(byte[] bytes) {
    byte[] frame = Arrays.copyOf(bytes, Math.max(bytes.length, Ethernet.MIN_FRAME));
    ByteBuffer ip = ByteBuffer.wrap(frame).slice(Frame.IP, frame.length - Frame.IP);
    if (ip.get(0) >> 4 == 4 && ip.get(8) == 64) {
      ip.putShort(4, (short) 0).putShort(10, (short) 0);
    } else if (ip.get(0) >> 4 == 6 && ip.get(7) == 64) {
      ip.putInt(0, ip.getInt(0) & 0xfff00000);
    }
    if (ip.get(0) >> 4 == 6 && ip.get(6) == 44) { // And that of what it fragments anew.
      ip.putInt(44, 0);
    }
    return frame;
  }
}
