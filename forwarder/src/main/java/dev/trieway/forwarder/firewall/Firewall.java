package dev.trieway.forwarder.firewall;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.MacAddress;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * What Linux would do to transit traffic, as far as Trieway can be sure.
 *
 * @param lines each family's end with one that has every packet and a final verdict
 * @param stateful the families whose packets need a flow, unless they are untracked
 * @param virtualMacs the addresses beside its own for which a port takes frames
 * @param ports the numbers of the ports whose input it is for
 */
public record Firewall(
    Map<Family, List<Line>> lines,
    Set<Family> stateful,
    List<VirtualMac> virtualMacs,
    Set<Integer> ports) {
  /** The most lines of a family. */
  public static final int MAX_LINES = 1024;

  /** The most lines that one packet may meet, less one for each 64 lines that it passes. */
  public static final int MAX_STEPS = 64;

  public static final int MAX_VIRTUAL_MACS = 64;

  /** Frames to this address on this port come in by another device, as far as rules can tell. */
  public record VirtualMac(int port, MacAddress mac, int device) {}

  public List<Line> lines(Family family) {
    return requireNonNull(lines.get(family));
  }

  /** {@return the same, as if every large set were empty} Its table is quick to build. */
  public Firewall withoutLargeSets() {
    Map<Family, List<Line>> plain = new EnumMap<>(Family.class);
    lines.forEach((family, own) ->
        plain.put(
            family,
            own.stream()
                .map(line ->
                    new Line(
                        line.packets().withoutLargeSets(),
                        line.verdict(),
                        line.next(),
                        line.rule(),
                        line.counts(),
                        line.why()))
                .toList()));
    return new Firewall(plain, stateful, virtualMacs, ports);
  }

  /** {@return whether it accepts every packet at once, and so needs no table} */
  public boolean isEmpty() {
    return virtualMacs.isEmpty()
        && lines.values().stream()
            .allMatch(own -> own.getFirst().verdict() == Line.Verdict.ACCEPT && own.size() == 1);
  }
}
