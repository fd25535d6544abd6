package dev.trieway.control.host;

import dev.trieway.fib.Family;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;

/** The frames of the differential test, by name. The east link has an MTU of 1400. */
final class FrameCases {
  private static final int DONT_FRAGMENT = 0x4000;
  private static final int MORE_FRAGMENTS = 0x2000;

  private final Map<String, byte[]> cases = new LinkedHashMap<>();
  private Family family = Family.IPV4;

  private FrameCases() {}

  static Map<String, byte[]> all() {
    FrameCases all = new FrameCases();
    all.common();
    all.ipv4();
    all.family = Family.IPV6;
    all.common();
    all.ipv6();
    return all.cases;
  }

  private void common() {
    boolean v4 = family == Family.IPV4;
    int header = v4 ? 20 : 40;
    add("plain", _ -> {});
    add("DSCP and ECN", f -> f.tos = 0xb9);
    for (int ttl : new int[] {0, 1, 2, 255}) {
      add("TTL " + ttl, f -> f.ttl = ttl);
    }
    add("TTL 1, long", f -> f.ttl = 1, f -> f.payloadBytes = 1301);
    add("TTL 1, echo request", f -> f.ttl = 1, icmp(v4 ? "08" : "80"));
    add("TTL 1, ICMP error", f -> f.ttl = 1, icmp(v4 ? "03" : "01"));
    add("TTL 1, no route", f -> f.ttl = 1, f -> f.destination = Bed.far(family, 4));
    add("no payload", f -> f.payloadBytes = 0, f -> f.protocol = 59);
    add("odd length", f -> f.payloadBytes = 33);
    add("padded", f -> f.extraBytes = 9);
    add("shorter than it says", f -> f.extraBytes = -1);
    add("half a header", f -> f.extraBytes = -74);
    add("version 5", f -> f.damage = ip -> ip.put(0, (byte) (0x50 | ip.get(0) & 15)));
    add(
        "exactly the MTU",
        f -> f.payloadBytes = 1400 - header,
        f -> f.fragmentField = DONT_FRAGMENT);
    add("too big", f -> f.payloadBytes = 1401 - header, f -> f.fragmentField = DONT_FRAGMENT);
    add("through a gateway", f -> f.destination = Bed.far(family, 0));
    add("blackhole", f -> f.destination = Bed.far(family, 1));
    add("unreachable", f -> f.destination = Bed.far(family, 2));
    add("prohibit", f -> f.destination = Bed.far(family, 3));
    add("no route", f -> f.destination = Bed.far(family, 4));
    add("for another MAC", f -> f.mac = "02:00:00:00:01:77");
    add("in a broadcast frame", f -> f.mac = "ff:ff:ff:ff:ff:ff");
    add("from a multicast source", f -> f.source = v4 ? "233.252.0.1" : "ff0e::db8:0:1");
    add("from loopback", f -> f.source = v4 ? "127.0.0.1" : "::1");
    add("from the unspecified address", f -> f.source = v4 ? "0.0.0.0" : "::");
    add("from the router's own address", f -> f.source = v4 ? "198.18.1.1" : "2001:2:0:1::1");
  }

  private void ipv4() {
    add("bad checksum", f -> f.checksumError = 1);
    add("header length 16", f -> f.damage = ip -> ip.put(0, (byte) 0x44));
    add("total length 19", f -> f.damage = ip -> ip.putShort(2, (short) 19));
    add("from the limited broadcast", f -> f.source = "255.255.255.255");
    add("first fragment", f -> f.fragmentField = MORE_FRAGMENTS);
    add("later fragment", f -> f.fragmentField = 100);
    add("TTL 1, later fragment", f -> f.fragmentField = 100, f -> f.ttl = 1);
    add("to be fragmented", f -> f.payloadBytes = 1480);
    add(
        "a fragment to be fragmented",
        f -> f.payloadBytes = 1480,
        f -> f.fragmentField = MORE_FRAGMENTS | 185);
    add("padding options", f -> f.options = "01 01 01 00");
    add("unknown option", f -> f.options = "9e 04 12 34");
    add("router alert", f -> f.options = "94 04 00 00");
    add("record route", f -> f.options = "07 07 04 00000000 00");
    add("option past the header", f -> f.options = "07 09 04 00");
    add("source route", f -> f.options = "83 07 04 c6120202 00");
    add(
        "options to be fragmented",
        f -> f.options = "9e 04 12 34 1e 04 56 78",
        f -> f.payloadBytes = 1440);
  }

  private void ipv6() {
    add("hop-by-hop padding", header(0, "fd 00 01 04 00000000"));
    add("hop-by-hop router alert", header(0, "fd 00 05 02 0001 01 00"));
    add("hop-by-hop option to skip", header(0, "fd 00 1e 04 00000000"));
    add("hop-by-hop option to discard", header(0, "fd 00 5e 04 00000000"));
    add("hop-by-hop option to complain of", header(0, "fd 00 9e 04 00000000"));
    add("destination options", header(60, "fd 00 9e 04 00000000"));
    add("routing header", header(43, "fd 02 00 01 00000000 20010002000000020000000000000002"));
    add("first fragment", header(44, "fd 00 0001 00000007"));
    add("TTL 1, later fragment", header(44, "fd 00 0100 00000007"), f -> f.ttl = 1);
    add("TTL 1, ICMP error behind options", header(60, "3a 00 01 04 00000000 01"), f -> f.ttl = 1);
  }

  private Consumer<Frame> icmp(String type) {
    return header(family == Family.IPV4 ? 1 : 58, type + "00");
  }

  private static Consumer<Frame> header(int protocol, String bytes) {
    return frame -> {
      frame.protocol = protocol;
      frame.head = bytes;
    };
  }

  private void add(String name, Consumer<Frame> first, Consumer<Frame> second) {
    add(name, first.andThen(second));
  }

  private void add(String name, Consumer<Frame> change) {
    Frame frame = new Frame(family);
    change.accept(frame);
    cases.put(family + ", " + name, frame.bytes());
  }
}
