package dev.trieway.config.file.mrt;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The attributes of a BGP path (RFC 4271 section 4.3, RFC 4760).
 *
 * <pre>
 * flags:1  type:1  length:1, or 2 with the flag 0x10  value:length
 * </pre>
 */
final class PathAttributes {
  private static final int EXTENDED_LENGTH = 0x10;
  private static final int ORIGIN = 1;
  private static final int AS_PATH = 2;
  private static final int NEXT_HOP = 3;
  private static final int LOCAL_PREF = 5;
  private static final int MP_REACH_NLRI = 14;
  private static final int MP_UNREACH_NLRI = 15;
  private static final int AS_SET = 1;
  private static final int AS_SEQUENCE = 2;
  private static final int ORIGIN_INCOMPLETE = 2;
  private static final int USUAL_LOCAL_PREF = 100;

  private int origin = ORIGIN_INCOMPLETE;
  private int asPathLength;
  private long localPref = USUAL_LOCAL_PREF;
  @Nullable Address nextHop;
  @Nullable ByteBuffer reach;
  @Nullable ByteBuffer unreach;

  PathAttributes(ByteBuffer in, boolean fourByteAs) {
    while (in.hasRemaining()) {
      int flags = MrtFields.u8(in);
      int type = MrtFields.u8(in);
      int length = (flags & EXTENDED_LENGTH) != 0 ? MrtFields.u16(in) : MrtFields.u8(in);
      switch (type) {
        case ORIGIN -> origin = MrtFields.u8(MrtFields.take(in, length));
        case AS_PATH -> asPathLength = lengthOf(MrtFields.take(in, length), fourByteAs ? 4 : 2);
        case NEXT_HOP -> nextHop = length == 0 ? null : nextHopIn(MrtFields.take(in, length));
        case LOCAL_PREF -> localPref = MrtFields.u32(MrtFields.take(in, length));
        case MP_REACH_NLRI -> reach = MrtFields.take(in, length);
        case MP_UNREACH_NLRI -> unreach = MrtFields.take(in, length);
        default -> MrtFields.skip(in, length);
      }
    }
  }

  BgpPath path(Peer peer, long id, @Nullable Address gateway) {
    return new BgpPath(peer, id, gateway, localPref, asPathLength, origin);
  }

  /**
   * {@return the path of an entry in a dump} RFC 6396 section 4.3.4 leaves only the next hop in its
   * MP_REACH_NLRI, but many writers keep the AFI and SAFI before it.
   */
  BgpPath dumpedPath(Peer peer, long id, Family family) {
    if (reach == null || !reach.hasRemaining() || (family == Family.IPV4 && nextHop != null)) {
      boolean usable = nextHop != null && (family == Family.IPV4 || nextHop.family() == family);
      return path(peer, id, usable ? nextHop : null);
    }
    if (reach.get(0) == 0 && reach.remaining() > 1) {
      MrtFields.skip(reach, 3);
    }
    return path(peer, id, readNextHop(reach));
  }

  /** Reads the length and the next hop in an MP_REACH_NLRI. */
  static @Nullable Address readNextHop(ByteBuffer in) {
    ByteBuffer field = MrtFields.take(in, MrtFields.u8(in));
    return field.hasRemaining() ? nextHopIn(field) : null;
  }

  /** Of a global and a link-local address (RFC 2545 section 3), the first that is set counts. */
  private static @Nullable Address nextHopIn(ByteBuffer field) {
    int length = field.remaining();
    if (length != 4 && length != 16 && length != 32) {
      throw new UnusableRecordException("a next hop cannot have " + length + " bytes");
    }
    while (field.hasRemaining()) {
      Address address = MrtFields.address(field, length == 4 ? Family.IPV4 : Family.IPV6);
      if (address.high() != 0 || address.low() != 0) {
        return address;
      }
    }
    return null;
  }

  /** A set counts as one (RFC 4271 section 9.1.2.2), a confederation as none (RFC 5065, 5.3). */
  private static int lengthOf(ByteBuffer segments, int asBytes) {
    int length = 0;
    while (segments.hasRemaining()) {
      int type = MrtFields.u8(segments);
      int count = MrtFields.u8(segments);
      MrtFields.skip(segments, count * asBytes);
      length += type == AS_SEQUENCE ? count : type == AS_SET ? 1 : 0;
    }
    return length;
  }
}
