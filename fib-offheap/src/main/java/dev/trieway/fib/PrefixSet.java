package dev.trieway.fib;

import dev.trieway.fib.rib.KeyBits;
import dev.trieway.fib.rib.Ranges;
import dev.trieway.fib.rib.RawPrefix;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A set of IPv4 and IPv6 addresses, such as an allow list or a block list. It keeps addresses, not
 * the prefixes that brought them: two halves that were added are the whole. An IPv4-mapped address
 * or prefix is taken for IPv4.
 *
 * <p>Any thread may call any method. Changes are serialized; nothing else takes a lock or waits.
 * The set is on the heap, at 32 bytes for each separate range, and needs no closing.
 */
@SuppressWarnings("exports") // Callers need not have JSpecify.
public final class PrefixSet {
  /** How much larger a layer stays than the next. */
  private static final int LAYER_RATIO = 16;

  private static final Prefix MAPPED = Prefix.parse("::ffff:0:0/96");
  private static final Prefix BESIDE_MAPPED = Prefix.parse("::fffe:0:0/96");

  // Each family is a few immutable layers, the largest first, and has the addresses that are in an
  // odd number of them. So a change copies a small layer, and only now and then a large one.
  private volatile Ranges[] ipv4;
  private volatile Ranges[] ipv6;

  private PrefixSet(Ranges ipv4, Ranges ipv6) {
    this(new Ranges[] {ipv4}, new Ranges[] {ipv6});
  }

  private PrefixSet(Ranges[] ipv4, Ranges[] ipv6) {
    this.ipv4 = ipv4;
    this.ipv6 = ipv6;
  }

  /** {@return an empty set} */
  public static PrefixSet create() {
    return new PrefixSet(Ranges.EMPTY, Ranges.EMPTY);
  }

  /** Adds every address of a prefix. */
  public void add(Prefix prefix) {
    change(prefix.unmapped(), prefix.unmapped(), true);
  }

  /** As {@link #add(Prefix)}, for text that {@link Prefix#parse} reads. */
  public void add(String prefix) {
    add(Prefix.parse(prefix));
  }

  /**
   * Adds two addresses and all between them.
   *
   * @throws IllegalArgumentException if they are of two families, or the last comes first
   */
  public void addRange(Address first, Address last) {
    if (first.unmapped().family() == last.unmapped().family()) {
      addBetween(first.unmapped(), last.unmapped());
    } else if (first.compareTo(last) > 0 || first.family() != last.family()) {
      addBetween(first, last); // It throws, with the cause.
    } else if (MAPPED.contains(first)) {
      addBetween(first.unmapped(), MAPPED.last().unmapped());
      addBetween(MAPPED.address(), last);
    } else {
      addBetween(first, MAPPED.last());
      addBetween(MAPPED.address().unmapped(), last.unmapped());
    }
  }

  private void addBetween(Address first, Address last) {
    List<Prefix> cover = Prefix.ofRange(first, last);
    change(cover.get(0), cover.get(cover.size() - 1), true);
  }

  /** As {@link #addRange(Address, Address)}, for text that {@link Address#parse} reads. */
  public void addRange(String first, String last) {
    addRange(Address.parse(first), Address.parse(last));
  }

  /**
   * Adds or removes the addresses from one prefix to another. Those whose membership changes become
   * a new layer, which is merged with the layers that are not much larger.
   */
  private synchronized void change(Prefix first, Prefix last, boolean adds) {
    Ranges range = Ranges.of(span(first), span(last));
    Ranges[] layers = layers(first.family());
    Ranges flips = adds ? range : Ranges.EMPTY;
    for (Ranges layer : layers) {
      flips = flips.combine(layer.within(range), Boolean::logicalXor);
    }
    int kept = layers.length;
    while (kept > 0 && layers[kept - 1].edges() <= (long) LAYER_RATIO * flips.edges()) {
      flips = layers[--kept].combine(flips, Boolean::logicalXor);
    }
    Ranges[] changed = Arrays.copyOf(layers, kept + 1);
    changed[kept] = flips;
    setLayers(first.family(), changed);
  }

  /** Takes out every address of a prefix. */
  public void remove(Prefix prefix) {
    change(prefix.unmapped(), prefix.unmapped(), false);
  }

  /** As {@link #remove(Prefix)}, for text. */
  public void remove(String prefix) {
    remove(Prefix.parse(prefix));
  }

  /** {@return whether the address is in the set} It allocates nothing. */
  public boolean contains(Address address) {
    return contains(address.family(), address.high(), address.low());
  }

  private boolean contains(Family family, long high, long low) {
    if (family == Family.IPV6 && KeyBits.isMapped(high, low)) {
      return contains(Family.IPV4, KeyBits.ofIpv4((int) low), 0);
    }
    boolean isIn = false;
    for (Ranges layer : layers(family)) {
      isIn ^= layer.contains(high, low);
    }
    return isIn;
  }

  /** As {@link #contains(Address)}, for text that {@link Address#parse} reads. */
  public boolean contains(String address) {
    return contains(Address.parse(address));
  }

  /** As {@link #contains(Address)}. */
  public boolean contains(InetAddress address) {
    return address instanceof Inet4Address ipv4Address
        ? contains(Family.IPV4, KeyBits.ofIpv4(Address.bitsOf(ipv4Address)), 0)
        : contains(Address.of(address));
  }

  /** {@return whether the set has no address} */
  public boolean isEmpty() {
    return ipv4[0].edges() == 0 && ipv6[0].edges() <= 2 && flattened(Family.IPV6).edges() == 0;
  }

  /** {@return whether some address is in both sets} */
  public boolean overlaps(PrefixSet other) {
    return !intersection(other).isEmpty();
  }

  /**
   * {@return a new set of the same addresses} It takes no time, and no memory until one changes.
   */
  public synchronized PrefixSet copy() {
    return new PrefixSet(ipv4, ipv6);
  }

  /** {@return whether the other is a set of the same addresses} */
  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof PrefixSet set
        && flattened(Family.IPV4).equals(set.flattened(Family.IPV4))
        && flattened(Family.IPV6).equals(set.flattened(Family.IPV6));
  }

  @Override
  public int hashCode() {
    return 31 * flattened(Family.IPV4).hashCode() + flattened(Family.IPV6).hashCode();
  }

  /** {@return a new set of the addresses in either} */
  public PrefixSet union(PrefixSet other) {
    return combine(other, Boolean::logicalOr);
  }

  /** {@return a new set of the addresses in both} */
  public PrefixSet intersection(PrefixSet other) {
    return combine(other, Boolean::logicalAnd);
  }

  /** {@return a new set of the addresses in this one and not in the other} */
  public PrefixSet minus(PrefixSet other) {
    return combine(other, PrefixSet::onlyInFirst);
  }

  /** {@return the shortest list of prefixes that covers exactly this set, sorted} */
  public List<Prefix> prefixes() {
    List<Prefix> prefixes = new ArrayList<>();
    for (Family family : Family.values()) {
      Ranges ranges = flattened(family);
      for (int edge = 0; edge < ranges.edges(); edge += 2) {
        Address first = new Address(family, ranges.high(edge), ranges.low(edge));
        Address last =
            edge + 1 == ranges.edges()
                ? Prefix.all(family).last()
                : before(family, ranges.high(edge + 1), ranges.low(edge + 1));
        prefixes.addAll(Prefix.ofRange(first, last));
      }
    }
    return Collections.unmodifiableList(prefixes);
  }

  /** {@return the {@link #prefixes}, as a list prints them} */
  @Override
  public String toString() {
    return prefixes().toString();
  }

  private static Address before(Family family, long high, long low) {
    return family == Family.IPV4
        ? Address.ipv4((int) (high >>> Integer.SIZE) - 1)
        : Address.ipv6(low == 0 ? high - 1 : high, low - 1);
  }

  private static boolean onlyInFirst(boolean inFirst, boolean inSecond) {
    return inFirst && !inSecond;
  }

  private PrefixSet combine(PrefixSet other, Ranges.Rule rule) {
    return new PrefixSet(
        flattened(Family.IPV4).combine(other.flattened(Family.IPV4), rule),
        flattened(Family.IPV6).combine(other.flattened(Family.IPV6), rule));
  }

  private Ranges flattened(Family family) {
    Ranges[] layers = layers(family);
    Ranges flattened = layers[layers.length - 1];
    for (int layer = layers.length - 2; layer >= 0; layer--) {
      flattened = layers[layer].combine(flattened, Boolean::logicalXor);
    }
    return family == Family.IPV4 ? flattened : withMappedSettled(flattened);
  }

  /**
   * Normalizes IPv6's ranges, so that equal sets have equal ranges. Mapped addresses are looked up
   * as IPv4, so their presence here means nothing. They are included exactly when the neighbouring
   * /96 is, so {@link #prefixes} never lists a mapped prefix.
   */
  private static Ranges withMappedSettled(Ranges ranges) {
    Ranges mapped = Ranges.of(span(MAPPED), span(MAPPED));
    Ranges beside = Ranges.of(span(BESIDE_MAPPED), span(BESIDE_MAPPED));
    Ranges wanted = ranges.within(beside).equals(beside) ? mapped : Ranges.EMPTY;
    Ranges flips = wanted.combine(ranges.within(mapped), Boolean::logicalXor);
    return ranges.combine(flips, Boolean::logicalXor);
  }

  private Ranges[] layers(Family family) {
    return family == Family.IPV4 ? ipv4 : ipv6;
  }

  private void setLayers(Family family, Ranges[] layers) {
    if (family == Family.IPV4) {
      ipv4 = layers;
    } else {
      ipv6 = layers;
    }
  }

  private static RawPrefix span(Prefix prefix) {
    return new RawPrefix(prefix.address().high(), prefix.address().low(), prefix.length());
  }
}
