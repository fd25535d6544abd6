package dev.trieway.config.file.mrt;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** TABLE_DUMP and TABLE_DUMP_V2 (RFC 6396 sections 4.2 and 4.3, RFC 8050 section 4). */
final class DumpRecords {
  private static final int PEER_INDEX_TABLE = 1;
  private static final int RIB_IPV4_UNICAST = 2;
  private static final int RIB_IPV4_MULTICAST = 3;
  private static final int RIB_IPV6_UNICAST = 4;
  private static final int RIB_IPV6_MULTICAST = 5;
  private static final int RIB_GENERIC = 6;
  private static final int GEO_PEER_TABLE = 7;

  /** The ADD-PATH subtypes, 8 to 12, are the subtypes 2 to 6 plus this. */
  private static final int ADD_PATH_SHIFT = 6;

  private static final int PEER_HAS_IPV6 = 1;
  private static final int PEER_HAS_AS4 = 2;

  private final Records records;
  private final PathEvents events;
  private List<Peer> peers = List.of();

  DumpRecords(Records records, PathEvents events) {
    this.records = records;
    this.events = events;
  }

  /** view:2 sequence:2 prefix length:1 status:1 time:4 peer AS:2 attributes' length:2. */
  void readVersion1() {
    ByteBuffer in = records.body();
    Family family = MrtFields.family(records.subtype());
    MrtFields.skip(in, 4);
    Address address = MrtFields.address(in, family);
    Prefix prefix = Prefix.covering(address, MrtFields.checkLength(MrtFields.u8(in), family));
    MrtFields.skip(in, 5);
    Peer peer = new Peer(MrtFields.address(in, family), MrtFields.u16(in));
    PathAttributes attributes = new PathAttributes(MrtFields.take(in, MrtFields.u16(in)), false);
    events.dumped(prefix, List.of(attributes.dumpedPath(peer, 0, family)));
  }

  void readVersion2() {
    int subtype = records.subtype();
    boolean addPath = subtype > GEO_PEER_TABLE && subtype <= RIB_GENERIC + ADD_PATH_SHIFT;
    ByteBuffer in = records.body();
    switch (addPath ? subtype - ADD_PATH_SHIFT : subtype) {
      case PEER_INDEX_TABLE -> readPeers(in);
      case RIB_IPV4_UNICAST -> readEntries(afterSequence(in), Family.IPV4, addPath);
      case RIB_IPV6_UNICAST -> readEntries(afterSequence(in), Family.IPV6, addPath);
      case RIB_GENERIC -> readEntries(in, MrtFields.unicastFamily(afterSequence(in)), addPath);
      case RIB_IPV4_MULTICAST, RIB_IPV6_MULTICAST ->
          throw new UnusableRecordException("its routes are for multicast");
      case GEO_PEER_TABLE -> {}
      default -> throw new UnusableRecordException("TABLE_DUMP_V2 has no subtype " + subtype);
    }
  }

  private static ByteBuffer afterSequence(ByteBuffer in) {
    MrtFields.skip(in, 4);
    return in;
  }

  /** collector:4 name's length:2 name count:2, then for each: type:1 id:4 address AS. */
  private void readPeers(ByteBuffer in) {
    peers = List.of();
    MrtFields.skip(in, 4);
    MrtFields.skip(in, MrtFields.u16(in));
    List<Peer> table = new ArrayList<>();
    for (int count = MrtFields.u16(in); count > 0; count--) {
      int type = MrtFields.u8(in);
      MrtFields.skip(in, 4);
      Address address =
          MrtFields.address(in, (type & PEER_HAS_IPV6) != 0 ? Family.IPV6 : Family.IPV4);
      table.add(new Peer(address, MrtFields.asNumber(in, (type & PEER_HAS_AS4) != 0)));
    }
    peers = table;
  }

  /** prefix count:2, then for each: peer index:2 time:4 [path id:4] attributes' length:2. */
  private void readEntries(ByteBuffer in, Family family, boolean addPath) {
    Prefix prefix = MrtFields.prefix(in, family);
    List<BgpPath> paths = new ArrayList<>();
    for (int count = MrtFields.u16(in); count > 0; count--) {
      int index = MrtFields.u16(in);
      MrtFields.skip(in, 4);
      long id = addPath ? MrtFields.u32(in) : 0;
      ByteBuffer attributes = MrtFields.take(in, MrtFields.u16(in));
      if (index >= peers.size()) {
        throw new UnusableRecordException("peer " + index + " is not in the table of peers");
      }
      try {
        paths.add(new PathAttributes(attributes, true).dumpedPath(peers.get(index), id, family));
      } catch (UnusableRecordException | BufferUnderflowException e) {
        records.warn(
            "the path from " + peers.get(index) + " to " + prefix + " is malformed, and skipped");
      }
    }
    events.dumped(prefix, paths);
  }
}
