package dev.trieway.fib;

import java.net.InetAddress;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Maps IPv4 and IPv6 prefixes to objects, such as countries or AS numbers, and finds the longest
 * match for an address. Prefixes live off the heap, and equal values are kept once.
 *
 * <p>Any thread may call any method; calls take turns. For lookups from many threads at once, use
 * {@link Ipv4Fib} and {@link Ipv6Fib}.
 *
 * @param <V> the values, whose {@code equals} and {@code hashCode} must not change
 */
@SuppressWarnings("exports") // Callers need not have JSpecify.
public final class PrefixMap<V> implements AutoCloseable {
  /** A distinct value, and how many prefixes have it. */
  private static final class Shared<V> {
    final V value;
    final int id;
    int users;

    Shared(V value, int id) {
      this.value = value;
      this.id = id;
    }
  }

  private final Fib ipv4 = Ipv4Fib.create();
  private final Fib ipv6 = Ipv6Fib.create();
  private final Map<V, Shared<V>> byValue = new HashMap<>();
  private final List<@Nullable Shared<V>> byId = new ArrayList<>();
  private final ArrayDeque<Integer> freeIds = new ArrayDeque<>();

  private PrefixMap() {}

  /** {@return an empty map} */
  public static <V> PrefixMap<V> create() {
    return new PrefixMap<>();
  }

  /** Maps a prefix to a value, and returns its old value or null. */
  public synchronized @Nullable V put(Prefix prefix, V value) {
    Shared<V> shared = byValue.computeIfAbsent(Objects.requireNonNull(value), this::share);
    shared.users++;
    int released = shared.id;
    V old;
    try {
      released = fib(prefix.family()).put(prefix, shared.id);
    } finally {
      old = release(released);
    }
    return old;
  }

  /** As {@link #put(Prefix, Object)}, for text that {@link Prefix#parse} reads. */
  public @Nullable V put(String prefix, V value) {
    return put(Prefix.parse(prefix), value);
  }

  /** As {@link #put(Prefix, Object)}, for a network's first address and its length. */
  public @Nullable V put(InetAddress network, int length, V value) {
    return put(new Prefix(Address.of(network), length), value);
  }

  /** Removes a prefix, and returns its value or null. */
  public synchronized @Nullable V remove(Prefix prefix) {
    return release(fib(prefix.family()).remove(prefix));
  }

  /** As {@link #remove(Prefix)}, for text. */
  public @Nullable V remove(String prefix) {
    return remove(Prefix.parse(prefix));
  }

  /** {@return the value of exactly this prefix, or null} */
  public synchronized @Nullable V get(Prefix prefix) {
    return valueOf(fib(prefix.family()).get(prefix));
  }

  /** As {@link #get(Prefix)}, for text. */
  public @Nullable V get(String prefix) {
    return get(Prefix.parse(prefix));
  }

  /** {@return the value of the longest prefix that contains the address, or null} */
  public synchronized @Nullable V lookup(Address address) {
    return valueOf(fib(address.family()).lookup(address));
  }

  /** As {@link #lookup(Address)}, for text that {@link Address#parse} reads. */
  public @Nullable V lookup(String address) {
    return lookup(Address.parse(address));
  }

  /** As {@link #lookup(Address)}. */
  public @Nullable V lookup(InetAddress address) {
    return lookup(Address.of(address));
  }

  /** {@return the longest prefix that contains the address, or null} */
  public synchronized @Nullable Prefix matchedPrefix(Address address) {
    Fib.Entry entry = fib(address.family()).match(address);
    return entry == null ? null : entry.prefix();
  }

  /** {@return the number of prefixes} */
  public synchronized int size() {
    return ipv4.size() + ipv6.size();
  }

  /** Visits every prefix in address order, IPv4 first. */
  public synchronized void forEach(BiConsumer<Prefix, ? super V> visitor) {
    for (Fib fib : List.of(ipv4, ipv6)) {
      fib.dump(Fib.Order.ADDRESS)
          .forEach(entry -> visitor.accept(entry.prefix(), sharedOf(entry.value()).value));
    }
  }

  /** Frees the memory. Any later use throws {@link IllegalStateException}. */
  @Override
  public synchronized void close() {
    ipv4.close();
    ipv6.close();
    byValue.clear();
    byId.clear();
    freeIds.clear();
  }

  private Fib fib(Family family) {
    return family == Family.IPV4 ? ipv4 : ipv6;
  }

  private Shared<V> share(V value) {
    if (freeIds.isEmpty()) {
      freeIds.push(byId.size());
      byId.add(null);
    }
    Shared<V> shared = new Shared<>(value, freeIds.pop());
    byId.set(shared.id, shared);
    return shared;
  }

  private @Nullable V release(int id) {
    if (id == Fib.NO_ROUTE) {
      return null;
    }
    Shared<V> shared = sharedOf(id);
    if (--shared.users == 0) {
      byValue.remove(shared.value);
      byId.set(id, null);
      freeIds.push(id);
    }
    return shared.value;
  }

  private @Nullable V valueOf(int id) {
    return id == Fib.NO_ROUTE ? null : sharedOf(id).value;
  }

  private Shared<V> sharedOf(int id) {
    return Objects.requireNonNull(byId.get(id));
  }
}
