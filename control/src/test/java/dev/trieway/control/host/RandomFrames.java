package dev.trieway.control.host;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import java.util.List;
import java.util.SplittableRandom;

/** Seeded frames for {@link Twins}. */
final class RandomFrames {
  static final int TCP = 6;
  static final int UDP = 17;
  static final int SYN = 0x02;
  static final int ACK = 0x10;

  /** One direction of a connection, as it comes in. */
  record Way(
      int side,
      int protocol,
      String source,
      int sourcePort,
      String destination,
      int destinationPort) {
    /** The answer to a frame that has come out. */
    static Way answering(Twins.Seen out) {
      ByteBuffer ip = ByteBuffer.wrap(out.bytes()).position(Frame.IP).slice();
      boolean ipv4 = ip.get(0) >> 4 == 4;
      byte[] from = new byte[ipv4 ? 4 : 16];
      byte[] to = from.clone();
      ip.position(ipv4 ? 12 : 8).get(from).get(to);
      int sourcePort = ip.getChar();
      return new Way(
          out.side(),
          ip.get(ipv4 ? 9 : 6),
          Address.of(to).toString(),
          ip.getChar(),
          Address.of(from).toString(),
          sourcePort);
    }
  }

  private final SplittableRandom random;
  private int number;

  RandomFrames(long seed) {
    random = new SplittableRandom(seed);
  }

  /** A first direction that shares no port with another, so that NAT need not pick one. */
  Way newConnection(int protocol) {
    Family family = pick(List.of(Family.values()));
    int side = pick(List.of(0, 0, 1));
    String destination =
        side == 0 && random.nextInt(4) == 0
            ? Twins.gateway(family)
            : pick(Twins.addresses(family, side + 1 + random.nextInt(2 - side)));
    int port = destination.equals(Twins.gateway(family)) ? 443 : pick(Twins.PORTS);
    return new Way(
        side, protocol, pick(Twins.addresses(family, side)), 1500 + number++, destination, port);
  }

  /** A sound segment or datagram. TCP's stay at the start of the window. */
  Twins.Seen of(Way way, int flags) {
    return seen(way.side, frame(way, flags));
  }

  /** One that Linux must see, though it has a flow's addresses and ports. */
  Twins.Seen oddOf(Way way) {
    Frame frame = frame(way, pick(List.of(ACK, ACK, 0, 0x08)));
    switch (random.nextInt(4)) {
      case 0 -> frame.ttl = 1;
      case 1 ->
          frame.head =
              way.protocol == TCP
                  ? frame.head.replaceFirst("(?<=^.{24})5", pick(List.of("4", "f")))
                  : frame.head.replaceFirst("(?<=^.{8})....", "0700");
      case 2 -> frame.options = frame.family == Family.IPV4 ? "01010101" : "";
      default -> frame.transportChecksum = way.protocol == UDP ? -1 : frame.transportChecksum;
    }
    return seen(way.side, frame);
  }

  /**
   * A plain packet from one side to another. With {@code alone} it shares no connection with
   * another.
   */
  Twins.Seen ordinary(boolean alone) {
    int side = random.nextInt(3);
    return seen(side, ordinary(side, alone));
  }

  /** Several, if they are fragments. */
  List<Twins.Seen> odd(boolean alone, boolean fragments) {
    int side = random.nextInt(3);
    Frame frame = ordinary(side, alone);
    switch (random.nextInt(fragments ? 9 : 7)) {
      case 0 -> frame.ttl = 1;
      case 1 -> frame.destination = Bed.far(frame.family, 2 + random.nextInt(2));
      case 2 -> frame.source = pick(Twins.addresses(frame.family, (side + 1) % 3));
      case 3 -> frame.destination = pick(Twins.addresses(frame.family, side));
      case 4 -> frame.extraBytes = 30;
      case 5 -> {
        frame.payloadBytes = pick(List.of(2, 6, 14));
        frame.head = frame.head.substring(0, Math.min(frame.head.length(), 2 * frame.payloadBytes));
        frame.transportChecksum = -1;
      }
      case 6 -> {
        if (frame.family == Family.IPV4) {
          frame.options = "01010101";
        } else {
          return List.of(seen(side, behind(frame, 60, "00010400000000", 0, frame.payloadBytes)));
        }
      }
      default -> {
        List<Twins.Seen> pieces =
            List.of(
                seen(side, fragment(frame, 0, 24)),
                seen(side, fragment(frame, 24, frame.payloadBytes)));
        return pick(List.of(pieces, pieces, pieces.reversed()));
      }
    }
    return List.of(seen(side, frame));
  }

  private Frame ordinary(int side, boolean alone) {
    Family family = pick(List.of(Family.values()));
    int protocol =
        pick(
            alone
                ? List.of(TCP, UDP, family == Family.IPV4 ? 1 : 58)
                : List.of(TCP, TCP, UDP, UDP, 253, family == Family.IPV4 ? 1 : 58));
    String destination = pick(Twins.addresses(family, (side + 1 + random.nextInt(2)) % 3));
    int sourcePort = alone ? 1500 + number++ : pick(Twins.PORTS);
    return frame(
        new Way(
            side,
            protocol,
            pick(Twins.addresses(family, side)),
            sourcePort,
            destination,
            pick(Twins.PORTS)),
        pick(List.of(SYN, ACK, ACK | 0x08, SYN | ACK)));
  }

  private Frame frame(Way way, int flags) {
    Frame frame = new Frame(Address.parse(way.source).family());
    frame.mac = Twins.routerMac(way.side);
    frame.source = way.source;
    frame.destination = way.destination;
    frame.protocol = way.protocol;
    frame.tos = pick(List.of(0, 0, 0x20, 0xb9));
    frame.ttl = pick(List.of(64, 64, 63, 5));
    frame.payloadBytes = way.protocol == TCP && flags == SYN ? 40 : pick(List.of(32, 40, 90, 400));
    String ports = "%04x%04x".formatted(way.sourcePort, way.destinationPort);
    String unique = "%08x".formatted(random.nextInt());
    switch (way.protocol) {
      case TCP -> {
        // A SYN's data would move the window, so it has options in its place.
        boolean opens = (flags & SYN) != 0;
        frame.payloadBytes = opens ? 32 : frame.payloadBytes;
        frame.head =
            ports
                + (opens ? "00000000000000018" : "00000001000000015")
                + "0%02xffff00000000".formatted(flags)
                + (opens ? "0101080a" + unique + "00000000" : unique);
        frame.transportChecksum = 16;
      }
      case UDP -> {
        frame.head = ports + "%04x0000".formatted(frame.payloadBytes) + unique;
        frame.transportChecksum = 6;
      }
      case 253 -> frame.head = ports + unique;
      default -> {
        frame.head =
            (way.protocol == 1 ? pick(List.of("08", "00")) : pick(List.of("80", "81")))
                + "000000"
                + ports
                + unique;
        frame.transportChecksum = 2;
      }
    }
    return frame;
  }

  private Frame fragment(Frame whole, int from, int to) {
    int more = to < whole.payloadBytes ? 1 : 0;
    if (whole.family == Family.IPV6) {
      return behind(whole, 44, "00%04x%08x".formatted(from | more, number), from, to);
    }
    Frame piece = part(whole, "", from, to);
    int id = number;
    piece.fragmentField = more << 13 | from / 8;
    piece.damage = header -> header.putShort(4, (short) id);
    return piece;
  }

  private static Frame behind(Frame whole, int extension, String rest, int from, int to) {
    Frame frame = part(whole, "%02x".formatted(whole.protocol) + rest, from, to);
    frame.protocol = extension;
    return frame;
  }

  private static Frame part(Frame whole, String before, int from, int to) {
    byte[] bytes = whole.bytes();
    int start = bytes.length - whole.payloadBytes;
    Frame frame = new Frame(whole.family);
    frame.mac = whole.mac;
    frame.source = whole.source;
    frame.destination = whole.destination;
    frame.protocol = whole.protocol;
    frame.head = before + HexFormat.of().formatHex(bytes, start + from, start + to);
    frame.payloadBytes = frame.head.length() / 2;
    return frame;
  }

  private static Twins.Seen seen(int side, Frame frame) {
    return new Twins.Seen(side, HexFormat.of().formatHex(frame.bytes()));
  }

  private <T> T pick(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }
}
