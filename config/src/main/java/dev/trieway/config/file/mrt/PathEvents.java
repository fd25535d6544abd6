package dev.trieway.config.file.mrt;

import dev.trieway.fib.Prefix;
import java.util.List;

/** Receives the events in an MRT file's records, in their order. */
interface PathEvents {
  /** A dump holds these paths to the prefix, and maybe others in other records. */
  void dumped(Prefix prefix, List<BgpPath> paths);

  void announced(Prefix prefix, BgpPath path);

  void withdrawn(Prefix prefix, Peer peer, long pathId);

  /** The session left the state Established, which withdraws all its paths. */
  void sessionEnded(Peer peer);
}
