package dev.trieway.control.host;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.function.Consumer;

/**
 * A sound frame from the west host to the east host, for a test to alter. Protocol 253 is for
 * experiments.
 */
final class Frame {
  static final String ROUTER_MAC = "02:00:00:00:01:01";
  static final String WEST_MAC = "02:00:00:00:01:02";
  static final int IP = 14;

  final Family family;
  String mac = ROUTER_MAC;
  String source;
  String destination;
  int ttl = 64;
  int tos;
  int protocol = 253;
  int fragmentField;

  /** IPv4's options, in hexadecimal. */
  String options = "";

  /** The start of the payload, in hexadecimal. */
  String head = "";

  int payloadBytes = 64;

  /** Added to the frame's length after the header is written. */
  int extraBytes;

  /** Alters the IP header before its checksum is made. */
  Consumer<ByteBuffer> damage = _ -> {};

  int checksumError;

  /** Where the payload has a checksum to be filled in, or -1. */
  int transportChecksum = -1;

  Frame(Family family) {
    this.family = family;
    source = family == Family.IPV4 ? "198.18.1.2" : "2001:2:0:1::2";
    destination = family == Family.IPV4 ? "198.18.2.2" : "2001:2:0:2::2";
  }

  byte[] bytes() {
    ByteBuffer out = ByteBuffer.allocate(2000);
    out.put(hex(mac)).put(hex(WEST_MAC));
    int headerBytes = family == Family.IPV4 ? 20 + hex(options).length : 40;
    if (family == Family.IPV4) {
      out.putShort((short) 0x0800).put((byte) (0x40 | headerBytes / 4)).put((byte) tos);
      out.putShort((short) (headerBytes + payloadBytes))
          .putShort((short) 7)
          .putShort((short) fragmentField);
      out.put((byte) ttl).put((byte) protocol).putShort((short) 0);
    } else {
      out.putShort((short) 0x86dd).putInt(6 << 28 | tos << 20 | 0x12345);
      out.putShort((short) payloadBytes).put((byte) protocol).put((byte) ttl);
    }
    out.put(Address.parse(source).toBytes()).put(Address.parse(destination).toBytes());
    out.put(hex(options)).put(hex(head));
    for (int i = hex(head).length; i < payloadBytes; i++) {
      out.put((byte) i);
    }
    if (transportChecksum >= 0) {
      ByteBuffer summed = ByteBuffer.allocate(40 + payloadBytes + payloadBytes % 2);
      if (protocol != 1) {
        summed.put(Address.parse(source).toBytes()).put(Address.parse(destination).toBytes());
        summed.putInt(protocol).putInt(payloadBytes);
      }
      int sum = checksum(summed.put(out.array(), IP + headerBytes, payloadBytes).clear());
      out.putShort(
          IP + headerBytes + transportChecksum,
          (short) (sum == 0 && protocol == 17 ? 0xffff : sum));
    }
    ByteBuffer header = out.slice(IP, headerBytes);
    damage.accept(header);
    if (family == Family.IPV4) {
      header.putShort(10, (short) (checksum(header) + checksumError));
    }
    return Arrays.copyOf(out.array(), out.position() + extraBytes);
  }

  static int checksum(ByteBuffer words) {
    int sum = 0;
    for (int i = 0; i < words.limit(); i += 2) {
      sum += words.getChar(i);
    }
    sum = (sum & 0xffff) + (sum >>> 16);
    return ~(sum + (sum >>> 16)) & 0xffff;
  }

  private static byte[] hex(String text) {
    return HexFormat.of().parseHex(text.replaceAll("[ :]", ""));
  }
}
