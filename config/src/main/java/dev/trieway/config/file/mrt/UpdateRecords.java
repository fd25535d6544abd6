package dev.trieway.config.file.mrt;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * BGP4MP (RFC 6396 section 4.4, RFC 8050 section 3).
 *
 * <pre>
 * peer AS:2|4  local AS:2|4  interface:2  AFI:2  peer  local  (old state:2 new state:2 | message)
 * message = marker:16  length:2  type:1  ...
 * UPDATE  = length:2 withdrawn  length:2 attributes  announced
 * </pre>
 */
final class UpdateRecords {
  private static final int STATE_CHANGE = 0;
  private static final int MESSAGE = 1;
  private static final int MESSAGE_AS4 = 4;
  private static final int STATE_CHANGE_AS4 = 5;
  private static final int MESSAGE_LOCAL = 6;
  private static final int MESSAGE_AS4_LOCAL = 7;
  private static final int MESSAGE_ADDPATH = 8;
  private static final int MESSAGE_AS4_ADDPATH = 9;
  private static final int MESSAGE_LOCAL_ADDPATH = 10;
  private static final int MESSAGE_AS4_LOCAL_ADDPATH = 11;
  private static final int ESTABLISHED = 6;
  private static final int MARKER_BYTES = 16;
  private static final int UPDATE = 2;

  private record Nlri(Prefix prefix, long pathId) {}

  private final Records records;
  private final PathEvents events;

  UpdateRecords(Records records, PathEvents events) {
    this.records = records;
    this.events = events;
  }

  void read() {
    int subtype = records.subtype();
    switch (subtype) {
      case STATE_CHANGE, STATE_CHANGE_AS4 -> readStateChange(subtype == STATE_CHANGE_AS4);
      case MESSAGE, MESSAGE_AS4 -> readMessage(subtype == MESSAGE_AS4, false);
      case MESSAGE_ADDPATH, MESSAGE_AS4_ADDPATH ->
          readMessage(subtype == MESSAGE_AS4_ADDPATH, true);
      case MESSAGE_LOCAL, MESSAGE_AS4_LOCAL, MESSAGE_LOCAL_ADDPATH, MESSAGE_AS4_LOCAL_ADDPATH -> {
        // What the recording router sent is no part of its table.
      }
      default -> throw new UnusableRecordException("BGP4MP subtype " + subtype + " is unknown");
    }
  }

  private void readStateChange(boolean fourByteAs) {
    ByteBuffer in = records.body();
    // Quagga writes no addresses for a session that never had any.
    if (in.remaining() <= 16) {
      return;
    }
    Peer peer = readPeer(in, fourByteAs);
    if (MrtFields.u16(in) == ESTABLISHED && MrtFields.u16(in) != ESTABLISHED) {
      events.sessionEnded(peer);
    }
  }

  private static Peer readPeer(ByteBuffer in, boolean fourByteAs) {
    long as = MrtFields.asNumber(in, fourByteAs);
    MrtFields.skip(in, (fourByteAs ? 4 : 2) + 2);
    Family family = MrtFields.family(MrtFields.u16(in));
    Address address = MrtFields.address(in, family);
    MrtFields.skip(in, family.bits() / 8);
    return new Peer(address, as);
  }

  private void readMessage(boolean fourByteAs, boolean addPath) {
    ByteBuffer in = records.body();
    Peer peer = readPeer(in, fourByteAs);
    MrtFields.skip(in, MARKER_BYTES);
    ByteBuffer message = MrtFields.take(in, MrtFields.u16(in) - MARKER_BYTES - 2);
    if (MrtFields.u8(message) == UPDATE) {
      readUpdate(message, peer, fourByteAs, addPath);
    }
  }

  /** Parses the whole message before it reports any event, so a malformed one has no effect. */
  private void readUpdate(ByteBuffer in, Peer peer, boolean fourByteAs, boolean addPath) {
    List<Nlri> withdrawn = prefixes(MrtFields.take(in, MrtFields.u16(in)), Family.IPV4, addPath);
    PathAttributes attributes =
        new PathAttributes(MrtFields.take(in, MrtFields.u16(in)), fourByteAs);
    List<Nlri> announced = prefixes(in, Family.IPV4, addPath);
    ByteBuffer unreach = attributes.unreach;
    if (unreach != null) {
      withdrawn.addAll(prefixes(unreach, MrtFields.unicastFamily(unreach), addPath));
    }
    ByteBuffer reach = attributes.reach;
    List<Nlri> reached = List.of();
    Address reachedVia = null;
    if (reach != null) {
      Family family = MrtFields.unicastFamily(reach);
      reachedVia = PathAttributes.readNextHop(reach);
      MrtFields.skip(reach, 1);
      reached = prefixes(reach, family, addPath);
    }
    for (Nlri nlri : withdrawn) {
      events.withdrawn(nlri.prefix, peer, nlri.pathId);
    }
    for (Nlri nlri : announced) {
      events.announced(nlri.prefix, attributes.path(peer, nlri.pathId, attributes.nextHop));
    }
    for (Nlri nlri : reached) {
      events.announced(nlri.prefix, attributes.path(peer, nlri.pathId, reachedVia));
    }
  }

  /**
   * Some daemons write path ids under a subtype that has none. Read as prefixes, the id 1 is three
   * default routes and a /1, so such a record must not be used even in part.
   */
  private List<Nlri> prefixes(ByteBuffer field, Family family, boolean addPath) {
    ByteBuffer again = field.slice();
    List<Nlri> prefixes = new ArrayList<>();
    boolean whole = readPrefixes(field, family, addPath, prefixes);
    long defaults = prefixes.stream().filter(nlri -> nlri.prefix.length() == 0).count();
    if (!addPath && (defaults > 1 || (!whole && hasPathIds(again, family)))) {
      throw new UnusableRecordException(
          "its prefixes seem to have ADD-PATH ids, but its subtype has none");
    }
    if (!whole) {
      records.warn("the last prefix of this MRT record is cut short, and skipped");
    }
    return prefixes;
  }

  private static boolean hasPathIds(ByteBuffer field, Family family) {
    try {
      return readPrefixes(field, family, true, new ArrayList<>());
    } catch (UnusableRecordException e) {
      return false;
    }
  }

  /** Returns whether the last prefix ended where the field does. */
  private static boolean readPrefixes(
      ByteBuffer field, Family family, boolean addPath, List<Nlri> prefixes) {
    try {
      while (field.hasRemaining()) {
        long pathId = addPath ? MrtFields.u32(field) : 0;
        prefixes.add(new Nlri(MrtFields.prefix(field, family), pathId));
      }
      return true;
    } catch (BufferUnderflowException e) {
      return false;
    }
  }
}
