package dev.trieway.forwarder.loop;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.FlowHash;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.NextHopReader;
import dev.trieway.forwarder.table.PathListWord;
import dev.trieway.forwarder.table.ResolvedRoute;
import org.jspecify.annotations.Nullable;

/**
 * Forwards the ordinary packets of a batch. After {@link BatchCheck} has checked them all, it
 * rewrites them in order. Any other packet goes to the {@link GeneralPath}, which processes it from
 * the start. So a check here may safely be too strict, and only a filter drops packets on this
 * path.
 */
final class FastPath {
  private final WorkerPorts ports;
  private final NextHopReader tables;
  private final LinkOutput output;
  private final GeneralPath generalPath;
  private final BatchCheck checked;
  private final ResolvedRoute route = new ResolvedRoute();
  private @Nullable BatchFilter filter;
  private boolean clampsMss;

  FastPath(WorkerPorts ports, NextHopReader tables, LinkOutput output, GeneralPath generalPath) {
    this.ports = ports;
    this.tables = tables;
    this.output = output;
    this.generalPath = generalPath;
    checked = new BatchCheck(tables);
  }

  void setPolicy(@Nullable Filter rules, boolean anyClamp) {
    filter = rules == null ? null : new BatchFilter(rules, checked, tables);
    clampsMss = anyClamp;
  }

  /** The packets with a bit in {@code sampled} take the general path, which records them. */
  void forward(PortState port, PacketBatch batch, long sampled) {
    checked.run(port, batch);
    for (long rest = sampled; rest != 0; rest &= rest - 1) {
      checked.lengths[Long.numberOfTrailingZeros(rest)] = BatchCheck.NOT_ORDINARY;
    }
    long filtered = filter == null ? 0 : filter.run(port, batch);
    if (clampsMss) {
      divertSyns(batch);
    }
    for (int next = 0; next < batch.size(); next++) {
      next = checked.tagged ? next : rewrite(port, batch, next);
      if (next < batch.size() && !rewriteAny(port, batch, next)) {
        generalPath.forward(port, batch, next, filtered, sampled);
      }
    }
  }

  private void divertSyns(PacketBatch batch) {
    for (int i = 0; i < batch.size(); i++) {
      int length = checked.lengths[i];
      if (length < BatchCheck.DROPPED
          && MssClamp.mayBeSyn(
              batch.address(i) + checked.linkLengths[i],
              BatchCheck.isIpv6(checked.ttlPatches[i]),
              length)) {
        checked.lengths[i] = BatchCheck.NOT_ORDINARY;
      }
    }
  }

  /**
   * Takes the commonest packets: those with one live path, whose link header keeps its length.
   *
   * @return the position of the first other packet, or the batch's size
   */
  private int rewrite(PortState port, PacketBatch batch, int from) {
    int link = port.headerLength;
    int size = batch.size();
    for (int i = from; i < size; i++) {
      long word = tables.word(checked.values[i]);
      if (PathListWord.kind(word) != PathListWord.SINGLE) {
        return i;
      }
      int adjacency = PathListWord.operand(word);
      int number = tables.port(adjacency);
      int length = checked.lengths[i];
      PortState egress = ports.get(number);
      long mac = tables.mac(adjacency);
      int room = PacketBatch.CAPACITY - 1 - egress.outgoing.size();
      if (((tables.mtu(number) - length) | room | egress.number) < 0
          || ((egress.headerLength ^ link) | tables.dead(adjacency)) != 0) {
        return i;
      }
      long frame = batch.address(i);
      if (link != 0) {
        if (mac == Adjacencies.UNRESOLVED) {
          return i;
        }
        Ethernet.putAddresses(frame, mac, tables.portMac(number));
      }
      long patch = checked.ttlPatches[i];
      Mem.putInt(frame + link + (int) patch, (int) (patch >>> 32));
      tables.count(adjacency, length);
      output.add(egress, frame, link + length);
    }
    return size;
  }

  /**
   * {@return whether the packet was ordinary} It also handles multipath, connected hosts and any
   * link header.
   */
  private boolean rewriteAny(PortState port, PacketBatch batch, int i) {
    int length = checked.lengths[i];
    if (length >= BatchCheck.DROPPED) {
      return length == BatchCheck.DROPPED;
    }
    long ip = batch.address(i) + checked.linkLengths[i];
    long patch = checked.ttlPatches[i];
    boolean ipv6 = BatchCheck.isIpv6(patch);
    tables.follow(
        checked.values[i], BatchCheck.dscp(ip, ipv6), FlowHash.of(ip, length, ipv6), route);
    int adjacency = route.adjacency;
    if (adjacency == Adjacencies.NONE || route.backtracks != 0) {
      return false;
    }
    PortState egress = ports.get(tables.port(adjacency));
    if (egress.isAbsent() || length > Math.min(route.mtu, tables.mtu(egress.number))) {
      return false;
    }
    long mac = egress.headerLength == 0 ? 0 : mac(adjacency, egress, ip, ipv6);
    if (mac == Adjacencies.UNRESOLVED) {
      return false;
    }
    if (checked.tagged) {
      port.moveCount(checked.ingresses[i], batch.length(i));
    }
    Mem.putInt(ip + (int) patch, (int) (patch >>> 32));
    tables.count(adjacency, length);
    output.setNextHop(egress, mac, ipv6);
    output.send(ip, length, checked.linkLengths[i], Offload.NONE, false);
    return true;
  }

  private long mac(int adjacency, PortState egress, long ip, boolean ipv6) {
    if (tables.family(adjacency) != null) {
      return tables.mac(adjacency);
    }
    if (ipv6) {
      long address = ip + Ipv6.DESTINATION;
      return tables.mac(
          egress.number, Family.IPV6, Mem.getLongBe(address), Mem.getLongBe(address + Long.BYTES));
    }
    int address = Mem.getIntBe(ip + Ipv4.DESTINATION);
    return WorkerPorts.isBroadcast(egress, address)
        ? Adjacencies.UNRESOLVED
        : tables.mac(egress.number, Family.IPV4, (long) address << 32, 0);
  }
}
