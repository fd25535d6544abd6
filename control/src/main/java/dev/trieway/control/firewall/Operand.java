package dev.trieway.control.firewall;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.firewall.AddressField;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.firewall.PacketSet;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.IntFunction;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a register of nftables holds, as a function of the packet: some parts, one after the other.
 */
record Operand(List<Part> parts) {
  /** Some bytes that depend on one property of the packet. */
  sealed interface Part {
    int bytes();

    MatchResult among(List<KeyRange> ranges);

    /**
     * {@return the part that results from applying a function, whose output has this many bytes}
     */
    Part mapped(int bytes, UnaryOperator<byte[]> function);
  }

  /**
   * Bytes that depend on a field. Each of its values gives a list of the possible bytes, where an
   * empty list means unknown.
   */
  record OfField(int bytes, PacketField field, IntFunction<List<byte[]>> values) implements Part {
    @Override
    public MatchResult among(List<KeyRange> ranges) {
      return MatchResult.of(field, value -> agree(values.apply(value), ranges));
    }

    @Override
    public Part mapped(int size, UnaryOperator<byte[]> function) {
      return new OfField(size, field, value -> values.apply(value).stream().map(function).toList());
    }
  }

  /**
   * A field of 16 bits in network order. A range of keys is a range of its values, so they need not
   * be tried one by one.
   */
  record Word(PacketField field) implements Part {
    @Override
    public int bytes() {
      return 2;
    }

    @Override
    public MatchResult among(List<KeyRange> ranges) {
      BitSet yes = new BitSet();
      for (KeyRange range : ranges) {
        int first = ByteBuffer.wrap(range.first()).getChar();
        yes.set(first, Math.max(first, ByteBuffer.wrap(range.last()).getChar() + 1));
      }
      return MatchResult.of(field, yes, new BitSet());
    }

    @Override
    public Part mapped(int size, UnaryOperator<byte[]> function) {
      return new OfField(size, field, value -> List.of(function.apply(big(value, 2))));
    }
  }

  /** Bytes that depend on disjoint conditions, each with its list of the possible bytes. */
  record Cases(int bytes, Map<MatchResult, List<byte[]>> cases) implements Part {
    @Override
    public MatchResult among(List<KeyRange> ranges) {
      Map<Optional<Boolean>, List<PacketSet>> byAnswer = new HashMap<>();
      cases.forEach((when, values) ->
          byAnswer.merge(
              Optional.ofNullable(agree(values, ranges)), when.yes(), MatchResult::either));
      if (byAnswer.size() == 1) {
        return byAnswer.keySet().iterator().next().map(MatchResult::of).orElse(MatchResult.UNKNOWN);
      }
      return new MatchResult(
          byAnswer.getOrDefault(Optional.of(true), List.of()),
          byAnswer.getOrDefault(Optional.of(false), List.of()),
          byAnswer.getOrDefault(Optional.empty(), List.of()));
    }

    @Override
    public Part mapped(int size, UnaryOperator<byte[]> function) {
      Map<MatchResult, List<byte[]>> changed = new LinkedHashMap<>();
      cases.forEach((when, values) -> changed.put(when, values.stream().map(function).toList()));
      return new Cases(size, changed);
    }
  }

  /** The first bytes of an address, of which only {@code length} bits are left. */
  record OfAddress(int bytes, AddressField field, Family family, int length) implements Part {
    @Override
    public MatchResult among(List<KeyRange> ranges) {
      return MatchResult.inside(
          field,
          ranges.stream().flatMap(range -> range.prefixes(family, length).stream()).toList());
    }

    /**
     * The result of a general function is unknown. Only masking and slicing keep an address usable.
     */
    @Override
    public Part mapped(int size, UnaryOperator<byte[]> function) {
      return unknownPart(size);
    }

    Part masked(byte[] mask) {
      BigInteger bits = new BigInteger(1, mask);
      boolean isPrefix =
          bits.signum() == 0 || bits.getLowestSetBit() + bits.bitCount() == bytes * Byte.SIZE;
      return isPrefix
          ? new OfAddress(bytes, field, family, Math.min(length, bits.bitCount()))
          : unknownPart(bytes);
    }
  }

  static Operand of(Part... parts) {
    return new Operand(List.of(parts));
  }

  static Operand constant(byte[] value) {
    return of(constantPart(value));
  }

  static Operand unknown(int bytes) {
    return of(unknownPart(bytes));
  }

  static Part constantPart(byte[] value) {
    return new Cases(value.length, Map.of(MatchResult.ALWAYS, List.of(value)));
  }

  static Part unknownPart(int bytes) {
    return new Cases(bytes, Map.of(MatchResult.ALWAYS, List.of()));
  }

  /** {@return a number in network order} */
  static byte[] big(long number, int bytes) {
    return Arrays.copyOfRange(
        ByteBuffer.allocate(Long.BYTES).putLong(number).array(), Long.BYTES - bytes, Long.BYTES);
  }

  /** {@return a number in the host's order} */
  static byte[] host(long number, int bytes) {
    return Arrays.copyOf(
        ByteBuffer.allocate(Long.BYTES).order(ByteOrder.LITTLE_ENDIAN).putLong(number).array(),
        bytes);
  }

  int bytes() {
    return parts.stream().mapToInt(Part::bytes).sum();
  }

  Operand then(Operand other) {
    return new Operand(Stream.concat(parts.stream(), other.parts.stream()).toList());
  }

  /** {@return some of its bytes} What lies past its end is unknown. */
  Operand slice(int from, int bytes) {
    List<Part> kept = new ArrayList<>();
    int start = 0;
    for (Part part : parts) {
      int first = Math.max(from, start) - start;
      int end = Math.min(from + bytes, start + part.bytes()) - start;
      if (end - first == part.bytes()) {
        kept.add(part);
      } else if (first == 0 && end > 0 && part instanceof OfAddress address) {
        kept.add(
            new OfAddress(
                end, address.field, address.family, Math.min(address.length, end * Byte.SIZE)));
      } else if (first < end) {
        kept.add(part.mapped(end - first, value -> Arrays.copyOfRange(value, first, end)));
      }
      start += part.bytes();
    }
    if (from + bytes > start) {
      kept.add(unknownPart(from + bytes - Math.max(from, start)));
    }
    return new Operand(kept);
  }

  Operand bitwise(byte[] mask, byte[] xor) {
    List<Part> changed = new ArrayList<>();
    int start = 0;
    for (Part part : parts) {
      byte[] ownMask = Arrays.copyOfRange(mask, start, start + part.bytes());
      byte[] ownXor = Arrays.copyOfRange(xor, start, start + part.bytes());
      if (isZero(ownMask)) {
        changed.add(constantPart(ownXor));
      } else if (part instanceof OfAddress address && isZero(ownXor)) {
        changed.add(address.masked(ownMask));
      } else {
        changed.add(part.mapped(part.bytes(), value -> bitwise(value, ownMask, ownXor)));
      }
      start += part.bytes();
    }
    return new Operand(changed);
  }

  /**
   * {@return the operand after a function of all its bytes} The result is unknown unless all parts
   * but the first are zeros.
   */
  Operand mapped(UnaryOperator<byte[]> function) {
    int size = bytes();
    boolean isPadded =
        parts.stream()
            .skip(1)
            .allMatch(part ->
                part.among(List.of(KeyRange.only(new byte[part.bytes()])))
                    .equals(MatchResult.ALWAYS));
    return isPadded
        ? of(parts.getFirst().mapped(size, value -> function.apply(Arrays.copyOf(value, size))))
        : unknown(size);
  }

  /**
   * {@return whether it lies in one of some ranges}
   *
   * @param partByPart whether a range holds for each part by itself, as in a concatenation
   */
  MatchResult among(List<KeyRange> ranges, boolean partByPart) {
    if (parts.size() == 1) {
      return parts.getFirst().among(ranges);
    } else if (ranges.size() > MatchResult.MAX_TERMS
        || (!partByPart && !ranges.stream().allMatch(KeyRange::isSingle))) {
      return MatchResult.UNKNOWN;
    }
    MatchResult any = MatchResult.NEVER;
    for (KeyRange range : ranges) {
      MatchResult all = MatchResult.ALWAYS;
      int start = 0;
      for (Part part : parts) {
        all = all.and(part.among(List.of(range.slice(start, start + part.bytes()))));
        start += part.bytes();
      }
      any = any.or(all);
    }
    return any;
  }

  MatchResult isZero() {
    return is(new byte[bytes()]);
  }

  private MatchResult is(byte[] value) {
    return among(List.of(KeyRange.only(value)), true);
  }

  /** {@return whether the bits under a mask are these, of a number in the host's order} */
  MatchResult isMasked(long mask, long value) {
    return bitwise(host(mask, bytes()), new byte[bytes()]).is(host(value, bytes()));
  }

  /** {@return whether all the values are in the ranges or none is, and otherwise null} */
  private static @Nullable Boolean agree(List<byte[]> values, List<KeyRange> ranges) {
    int inside = 0;
    for (byte[] value : values) {
      for (KeyRange range : ranges) {
        if (range.contains(value)) {
          inside++;
          break;
        }
      }
    }
    boolean isSplit = inside != 0 && inside != values.size();
    return (values.isEmpty() || isSplit) ? null : inside != 0;
  }

  private static byte[] bitwise(byte[] value, byte[] mask, byte[] xor) {
    byte[] result = new byte[value.length];
    for (int i = 0; i < result.length; i++) {
      result[i] = (byte) ((value[i] & mask[i]) ^ xor[i]);
    }
    return result;
  }

  private static boolean isZero(byte[] bytes) {
    return Arrays.equals(bytes, new byte[bytes.length]);
  }
}
