package dev.trieway.config.file;

import java.util.HexFormat;

/** MRT records made by hand, in hexadecimal. Peer N has the address 192.0.2.N and AS 64500 + N. */
public final class MrtSamples {
  static final String PEERS =
      record(
          13,
          1,
          "00000000 0000 0002" + "02 00000001 c0000201 0000fbf5" + "02 00000002 c0000202 0000fbf6");

  private MrtSamples() {}

  /** {@return a file with a record of every kind} */
  public static byte[] everyKind() {
    String ipv6 = "20010db8 00000000 00000000 00000001";
    return bytes(
        record(12, 1, "0000 0000 0a090000 10 01 00000000 c0000201 fbf5" + sized(2, path(1, 0))),
        PEERS,
        rib("08 0a", entry(1, 2), entry(2, 1)),
        record(
            13,
            10,
            "00000000 20 20010db8 0001 0000 00000000 00000007" + sized(2, "800e11 10" + ipv6)),
        update(4, 1, "", path(1, 1), "10 0a01"),
        update(9, 2, "00000001 08 0a", "800e1a 0002 01 10" + ipv6 + "00 00000001 00", ""),
        sessionEnds(1));
  }

  static byte[] bytes(String... records) {
    return HexFormat.of().parseHex(String.join("", records).replace(" ", ""));
  }

  static String record(int type, int subtype, String body) {
    return "60000000%04x%04x".formatted(type, subtype) + sized(4, body);
  }

  static String rib(String prefix, String... entries) {
    return record(
        13, 2, "00000000" + prefix + "%04x".formatted(entries.length) + String.join("", entries));
  }

  static String entry(int peer, int asPathLength) {
    return "%04x 00000000".formatted(peer - 1) + sized(2, path(peer, asPathLength));
  }

  /** ORIGIN, an AS_PATH of this length, and the NEXT_HOP 198.51.100.N. */
  static String path(int nextHop, int asPathLength) {
    String segment =
        asPathLength == 0 ? "" : "02%02x".formatted(asPathLength) + "0000fbf0".repeat(asPathLength);
    return "40010100 4002" + sized(1, segment) + "400304 c63364%02x".formatted(nextHop);
  }

  static String update(
      int subtype, int peer, String withdrawn, String attributes, String announced) {
    String body = "02" + sized(2, withdrawn) + sized(2, attributes) + announced;
    String length = "%04x".formatted(bytes(body).length + 18);
    return record(16, subtype, session(peer) + "ff".repeat(16) + length + body);
  }

  static String sessionEnds(int peer) {
    return record(16, 5, session(peer) + "0006 0001");
  }

  private static String session(int peer) {
    return "%08x 0000fbf0 0000 0001 c00002%02x c00002fe".formatted(64500 + peer, peer);
  }

  private static String sized(int lengthBytes, String field) {
    return ("%0" + 2 * lengthBytes + "x").formatted(bytes(field).length) + field;
  }
}
